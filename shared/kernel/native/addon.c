// The Node-API module. It exports an object of primitives for each instruction set that this processor has.
// A primitive takes the kernel's memory as an ArrayBuffer, and then the arguments that it has in WebAssembly.
#include "node-api.h"
#include "primitive.h"

static napi_value call(napi_env env, napi_callback_info info) {
  napi_value values[1 + MAX_ARGUMENTS];
  size_t count = 1 + MAX_ARGUMENTS, bytes = 0;
  void *primitive, *memory;
  uint32_t numbers[MAX_ARGUMENTS];
  int failed = napi_get_cb_info(env, info, &count, values, NULL, &primitive) || count > 1 + MAX_ARGUMENTS ||
               napi_get_arraybuffer_info(env, values[0], &memory, &bytes) || bytes == 0;
  for (size_t k = 1; k < count && !failed; k++) failed = napi_get_value_uint32(env, values[k], numbers + k - 1);
  if (failed) napi_throw_type_error(env, NULL, "a primitive takes the kernel's present memory, and then numbers");
  else ((const Primitive *)primitive)->run(&(Arguments){memory, numbers});
  return NULL;
}

static void define(napi_env env, napi_value set, const Primitive *primitive) {
  for (napi_value function; primitive->name; primitive++)
    if (!napi_create_function(env, primitive->name, NAPI_AUTO_LENGTH, call, (void *)primitive, &function))
      napi_set_named_property(env, set, primitive->name, function);
}

/**
 * Exports one instruction set. A primitive in `specific` replaces the one of that name in `base`, which may be NULL.
 */
static void exportSet(napi_env env, napi_value exports, const char *name, const Primitive *base,
                      const Primitive *specific) {
  napi_value set;
  if (napi_create_object(env, &set)) return;
  if (base) define(env, set, base);
  define(env, set, specific);
  napi_set_named_property(env, exports, name, set);
}

__attribute__((visibility("default"))) napi_value napi_register_module_v1(napi_env env, napi_value exports) {
#ifdef __x86_64__
  __builtin_cpu_init();
  if (!__builtin_cpu_supports("avx2")) return exports;
  exportSet(env, exports, "avx2", NULL, AVX2_PRIMITIVES);
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq"))
    exportSet(env, exports, "avx512", AVX2_PRIMITIVES, AVX512_PRIMITIVES);
#else
  exportSet(env, exports, "neon", NULL, NEON_PRIMITIVES);
#endif
  return exports;
}
