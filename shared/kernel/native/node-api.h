// The part of Node-API that the addon uses. Its ABI is stable, and Node's own headers are often not installed.
#pragma once
#include <stddef.h>
#include <stdint.h>

typedef struct napi_env__ *napi_env;
typedef struct napi_value__ *napi_value;
typedef struct napi_callback_info__ *napi_callback_info;
typedef napi_value (*napi_callback)(napi_env, napi_callback_info);
/** 0 on success. */
typedef int napi_status;

#define NAPI_AUTO_LENGTH SIZE_MAX

napi_status napi_create_function(napi_env, const char *name, size_t length, napi_callback, void *data, napi_value *);
napi_status napi_create_object(napi_env, napi_value *);
napi_status napi_get_arraybuffer_info(napi_env, napi_value, void **data, size_t *length);
napi_status napi_get_cb_info(napi_env, napi_callback_info, size_t *count, napi_value *, napi_value *self, void **data);
napi_status napi_get_value_uint32(napi_env, napi_value, uint32_t *);
napi_status napi_set_named_property(napi_env, napi_value object, const char *name, napi_value);
napi_status napi_throw_type_error(napi_env, const char *code, const char *message);
