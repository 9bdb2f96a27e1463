// The workers of one run, from wherever they come: the socket, the launchers, the roster and the dispatcher together.
import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { messageOf, RunError } from "../../shared/errors.js";
import { shellWord } from "../../shared/shell.js";
import { plural } from "../../shared/text.js";
import { writeSecret } from "../store/atomic.js";
import { RUN_FILES, toJson } from "../store/run-files.js";
import { EVERY_INTERFACE, isLoopback, LOOPBACK, parseListen } from "./address.js";
import { Dispatcher } from "./dispatcher.js";
import { Endpoint, type Identity } from "./endpoint.js";
import { parseHosts } from "./launchers/hosts.js";
import { LocalLauncher } from "./launchers/local.js";
import type { MpiRendezvous } from "./launchers/mpi-rendezvous.js";
import { SshLauncher } from "./launchers/ssh.js";
import type { ClusterOptions } from "./options.js";
import type { TaskQueue } from "./task-queue.js";
import { WorkerRegistry, type WorkerRegistryOwner } from "./worker-registry.js";

const REVIEW_EVERY_MS = 25;
/** A change in the number of workers is told once it has stood this long. */
const SETTLE_MS = 1000;
/** If no other rank has come by then, none will. */
const RANKS_DEADLINE_S = 120;
/** For the last messages to leave before the socket closes. */
const FAREWELL_MS = 50;

export interface WorkerClusterOptions extends ClusterOptions {
  readonly rendezvous?: MpiRendezvous;
}

export interface WorkerClusterOwner extends Omit<WorkerRegistryOwner, "isReplaced" | "knownRows"> {
  readonly queue: TaskQueue;
  knownRows(): Promise<Float64Array>;
}

function readIdentity(run: string): Identity | undefined {
  try {
    return JSON.parse(readFileSync(join(run, RUN_FILES.keys), "utf8")) as Identity;
  } catch {
    return undefined;
  }
}

export class WorkerCluster {
  registry?: WorkerRegistry;
  dispatcher?: Dispatcher;
  private local?: LocalLauncher;
  private ssh?: SshLauncher;
  private timer?: NodeJS.Timeout;
  private joinFile?: string;
  private told = { count: 0, changedAt: 0 };

  private constructor(
    private readonly endpoint: Endpoint,
    private readonly options: WorkerClusterOptions,
  ) {}

  /** Binds the socket. `earlierRun` is a folder whose keys and port are taken up again, if it has any. */
  static async open(options: WorkerClusterOptions, earlierRun?: string): Promise<WorkerCluster> {
    const { listen, hosts = [], workerTimeout, rendezvous } = options;
    if (rendezvous) return new WorkerCluster(rendezvous.endpoint, options);
    const spansHosts = parseHosts(hosts).some(({ name }) => !isLoopback(name));
    const place =
      listen === undefined ? { ip: spansHosts ? EVERY_INTERFACE : LOOPBACK, port: 0 } : await parseListen(listen);
    const earlier = listen !== undefined && earlierRun !== undefined ? readIdentity(earlierRun) : undefined;
    return new WorkerCluster(await Endpoint.open(place, workerTimeout, earlier), options);
  }

  start(localCount: number, owner: WorkerClusterOwner, run?: string): void {
    const { endpoint, options } = this;
    let hadWorkers = false;
    const dispatcher = (this.dispatcher = new Dispatcher(owner.queue));
    const registry = (this.registry = new WorkerRegistry(endpoint, dispatcher, {
      ...owner,
      knownRows: async (id) => (this.local!.firstIds.has(id) ? new Float64Array(0) : owner.knownRows()),
      isReplaced: () => this.local!.count + this.ssh!.count > 0,
      onChange: () => {
        if (registry.workingCount === 0 && hadWorkers) this.tellCount(owner);
        hadWorkers = registry.workingCount > 0;
        owner.onChange();
      },
    }));
    const onEmpty = (error?: Error): void => {
      const canJoin = options.listen !== undefined || options.rendezvous || this.local!.count + this.ssh!.count > 0;
      if (!canJoin && registry.workingCount === 0)
        owner.onError(new RunError(`No worker can be started: ${messageOf(error ?? "they all ended.")}`));
    };
    if (run !== undefined) this.publish(run, owner);
    // A child of this process waits for it for as long as its lifeline holds.
    const order = { ticket: endpoint.ticket, waitSeconds: Number.MAX_SAFE_INTEGER };
    this.local = new LocalLauncher(localCount, order, { onDeath: (id, reason) => registry.lose(id, reason), onEmpty });
    this.ssh = new SshLauncher(parseHosts(options.hosts ?? []), endpoint.ticket, options, { ...owner, onEmpty });
    endpoint.attach(registry);
    this.timer = setInterval(() => this.review(owner), REVIEW_EVERY_MS);
  }

  /** Returns when every process that it started has ended. */
  async close(): Promise<void> {
    clearInterval(this.timer);
    if (this.joinFile) rmSync(this.joinFile, { force: true });
    this.joinFile = undefined;
    const hasGuests = [...this.endpoint.heard].some((id) => !this.local?.firstIds.has(id));
    const stopping = this.local?.stop();
    this.registry?.dismiss();
    await Promise.all([stopping, hasGuests && sleep(FAREWELL_MS)]);
    await this.ssh?.stop();
    if (!this.options.rendezvous) this.endpoint.close();
  }

  private publish(run: string, owner: WorkerClusterOwner): void {
    const { ticket, identity } = this.endpoint;
    const isListening = this.options.listen !== undefined;
    const path = join(run, RUN_FILES.join);
    try {
      if (isListening) writeSecret(join(run, RUN_FILES.keys), toJson(identity));
      writeSecret(path, toJson(ticket));
      this.joinFile = path;
    } catch (error) {
      if (isListening) throw error;
    }
    if (isListening) owner.onNote(`Listening on ${ticket.address} and waiting for workers. ${this.invitation()}`);
  }

  private invitation(): string {
    return this.joinFile ? `To add one: rookery worker ${shellWord(this.joinFile)}` : "";
  }

  private review(owner: WorkerClusterOwner): void {
    const { rendezvous } = this.options;
    const count = this.registry!.workingCount;
    this.dispatcher!.review();
    if (count === this.told.count) this.told.changedAt = performance.now();
    else if (count === this.expected || performance.now() - this.told.changedAt > SETTLE_MS) this.tellCount(owner);
    if (rendezvous?.heardCount === 0 && count === 0 && process.uptime() > RANKS_DEADLINE_S) {
      const text =
        `None of the other ${plural(rendezvous.ranks.size - 1, "rank")} has joined. They must run the same command, ` +
        "and share the working or the home folder. For a separate fit in each rank, add --no-mpi.";
      owner.onError(new RunError(text));
    }
  }

  /** How many the launchers start. */
  private get expected(): number {
    const { rendezvous, hosts = [] } = this.options;
    const own = this.local!.firstIds.size + (rendezvous ? rendezvous.ranks.size - 1 : 0);
    return parseHosts(hosts).reduce((total, { workers }) => total + workers, own);
  }

  private tellCount(owner: WorkerClusterOwner): void {
    const { workingCount: count, hosts } = this.registry!;
    this.told = { count, changedAt: performance.now() };
    const { expected } = this;
    if (count === 0) return owner.onNote(`No workers are left. Waiting for one to join. ${this.invitation()}`.trim());
    const isPlain = count === expected && expected === this.local!.firstIds.size && this.registry!.lostCount === 0;
    const number = count < expected ? `${count} of ${plural(expected, "worker")}` : plural(count, "worker");
    if (!isPlain) owner.onNote(`${number} joined, on ${plural(Object.keys(hosts).length, "host")}.`);
  }
}
