// Parses --listen into the address to bind, and lists the addresses at which workers can reach that socket.
import { lookup } from "node:dns/promises";
import { isIP } from "node:net";
import { hostname, networkInterfaces } from "node:os";
import { InputError } from "../../../shared/errors.js";

export const LOOPBACK = "127.0.0.1";
export const EVERY_INTERFACE = "0.0.0.0";

export interface BindAddress {
  readonly ip: string;
  /** 0 for any free port. */
  readonly port: number;
}

export function isLoopback(host: string): boolean {
  return /^(localhost|127(\.\d+){3}|::1)$/i.test(host);
}

/** HOST:PORT, HOST or PORT. The host may be `*`, an address, a name or an interface; without one it is loopback. */
export async function parseListen(text: string): Promise<BindAddress> {
  const bare = text.trim().replace(/^tcp:\/\//, "");
  const match = /^(?:\[([\da-f:.]+)\]|([\w.*-]*))(?::(\d+|\*))?$/i.exec(/^\d+$/.test(bare) ? `:${bare}` : bare);
  const host = match?.[1] ?? match?.[2];
  const port = Number(match?.[3]) || 0;
  const hint = 'Give HOST:PORT, or "*" for every interface and any port.';
  if (host === undefined || bare === "" || port > 65535)
    throw new InputError(`--listen "${text}" is not an address. ${hint}`);
  if (host === "" || host === "localhost") return { ip: LOOPBACK, port };
  if (host === "*" || isIP(host)) return { ip: host === "*" ? EVERY_INTERFACE : host, port };
  const ip =
    networkInterfaces()[host]?.find(({ family }) => family === "IPv4")?.address ??
    (await lookup(host, { family: 4 }).catch(() => undefined))?.address;
  if (ip === undefined) throw new InputError(`--listen "${text}": ${host} is not a known host or interface. ${hint}`);
  return { ip, port };
}

export function tcpAddress(host: string, port: number): string {
  return `tcp://${host.includes(":") ? `[${host}]` : host}:${port || "*"}`;
}

/**
 * The addresses for join.json. A socket on every interface is offered by each IPv4 address, the host name and loopback.
 */
export function advertisedAddresses({ ip, port }: BindAddress): string[] {
  if (ip !== EVERY_INTERFACE && ip !== "::") return [tcpAddress(ip, port)];
  const externalIps = Object.values(networkInterfaces())
    .flatMap((addresses) => addresses ?? [])
    .flatMap(({ family, internal, address }) => (family === "IPv4" && !internal ? [address] : []));
  const hostNames = /^[\w.-]+$/.test(hostname()) ? [hostname()] : [];
  return [...new Set([...externalIps, ...hostNames, LOOPBACK])].map((host) => tcpAddress(host, port));
}
