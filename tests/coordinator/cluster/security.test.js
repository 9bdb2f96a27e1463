import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import test from "ava";
import fc from "fast-check";
import { curveKeyPair, Dealer } from "zeromq";
import { findRanks } from "../../../dist/coordinator/cluster/launchers/ranks.js";
import { isValidOutcome, readMessage } from "../../../dist/coordinator/cluster/transport/message-checks.js";
import { decode, encode } from "../../../dist/shared/protocol/codec.js";
import { MAX_MESSAGE_BYTES, PROTOCOL_VERSION } from "../../../dist/shared/protocol/handshake.js";
import { shellJoin, splitWords } from "../../../dist/shared/shell.js";
import { digest, rookery, rookeryJson, until } from "../../helpers/command.js";
import { folder, needing } from "../../helpers/environment.js";
import { readJson, slowProblem } from "../../helpers/slow-problem.js";

const HELLO = { kind: "hello", version: PROTOCOL_VERSION, id: "test", host: "test\u001b[2J", pid: 1 };

test("peers without the keys, of another version or with bad frames are turned away, and the run goes on", async (t) => {
  const at = folder(t, { "p.mjs": slowProblem() });
  const line = ["sample", at("p.mjs"), "--seed", 1, "--live-points", 50];
  await rookeryJson(t, [...line, "--workers", 0, "--out", at("alone")]);
  const coordinator = rookery([...line, "--out", at("run"), "--listen", "127.0.0.1:0", "--worker-timeout", 600]);
  t.teardown(() => coordinator.child.kill("SIGKILL"));
  await until(() => existsSync(at("run/join.json")), "join.json is written");
  const ticket = readJson(at("run/join.json"));
  const keys = {
    curveServerKey: ticket.coordinatorPublicKey,
    curvePublicKey: ticket.workerPublicKey,
    curveSecretKey: ticket.workerSecretKey,
  };
  const other = curveKeyPair();
  const peer = (options) => {
    const socket = new Dealer({ ...options, linger: 0, receiveTimeout: 280_000, reconnectInterval: 1e6 });
    t.teardown(() => socket.close());
    const handshake = new Promise((resolve) => {
      socket.events.on("handshake", () => resolve("admitted"));
      socket.events.on("disconnect", () => resolve("disconnected"));
    });
    socket.connect(ticket.address);
    const ask = async (message) => {
      if (message) await socket.send(message.kind ? encode(message) : message);
      for (;;) {
        const answer = decode((await socket.receive())[0]);
        if (answer.kind !== "ping") return answer;
      }
    };
    return { socket, ask, handshake };
  };

  const wrongKeys = [
    {},
    { ...keys, curvePublicKey: other.publicKey, curveSecretKey: other.secretKey },
    { ...keys, curveServerKey: other.publicKey },
  ];
  for (const options of wrongKeys) {
    const { socket, handshake } = peer(options);
    await socket.send(encode(HELLO));
    t.is(await handshake, "disconnected");
    t.false(socket.readable);
  }
  t.is(await peer(keys).handshake, "admitted");
  await until(() => /without this run's keys/.test(coordinator.output.stderr), "the coordinator has reported them");
  connect(new URL(ticket.address).port, "127.0.0.1")
    .on("error", () => {})
    .end("GET / HTTP/1.0\r\n\r\n");

  t.like(await peer(keys).ask({ kind: "hello", version: 99 }), {
    kind: "refusal",
    reason: `it speaks protocol version 99, and the coordinator ${PROTOCOL_VERSION}`,
  });
  const malformed = [
    Buffer.from([0xc1, 0xdf]),
    Buffer.alloc(0),
    Buffer.alloc(1e5, 0x91),
    encode(7),
    { kind: "constructor" },
    { ...HELLO, id: 3 },
    [encode(HELLO), "more"],
  ];
  for (const frame of malformed) t.is((await peer(keys).ask(frame)).kind, "refusal");

  const large = peer(keys);
  const dropped = new Promise((resolve) => large.socket.events.on("disconnect", resolve));
  await large.socket.send(Buffer.alloc(MAX_MESSAGE_BYTES + 100));
  await dropped;

  // A peer that passes every check, and then answers its task with too few numbers.
  const faulty = peer(keys);
  t.is((await faulty.ask(HELLO)).kind, "problem");
  const {
    unit: [x, y],
  } = await faulty.ask({ kind: "ready", names: ["x", "y"], kernel: "wasm" });
  const answer = Float64Array.of(-200 * ((x - 0.5) ** 2 + (y - 0.5) ** 2), x, y, x, y);
  t.is((await faulty.ask({ kind: "probed", answer })).kind, "job");
  const { taskId, task } = await faulty.ask();
  const chunk = { end: task.end, items: Float64Array.of(0), rows: Float64Array.of(1e9), calls: Float64Array.of(1, 1) };
  t.is(
    (await faulty.ask({ kind: "result", taskId, outcome: { chunk, seconds: 0, likelihoodSeconds: 0 } })).kind,
    "refusal",
  );

  for (const [change, message] of [
    [{ workerPublicKey: other.publicKey, workerSecretKey: other.secretKey }, /turned this worker away: the keys/],
    [{ coordinatorPublicKey: other.publicKey }, /turned this worker away: the keys/],
    [{ workerSecretKey: undefined }, /bad.json: its workerSecretKey is missing/],
    [{ protocolVersion: 99 }, /protocol version 99/],
    [{ address: "ipc:///x" }, /not of the form/],
  ]) {
    writeFileSync(at("bad.json"), JSON.stringify({ ...ticket, ...change }));
    const { status, stderr } = await rookery(["worker", at("bad.json")]);
    t.is(status, 2);
    t.regex(stderr, message);
  }

  t.is((await rookery(["worker", at("run/join.json")])).status, 0);
  const { status, stderr } = await coordinator;
  t.is(status, 0);
  t.is(digest(at("run")), digest(at("alone")));
  t.regex(stderr, /without this run's keys was turned away[^]*protocol version 99[^]*malformed/);
  t.false(stderr.includes("\u001b") || readFileSync(at("run/debug.log"), "utf8").includes(ticket.workerSecretKey));
});

test("any bytes are read as a message or rejected, and an outcome with a defect is rejected", (t) => {
  const kind = fc.constantFrom("hello", "fetch", "ready", "probed", "at", "result", "failure");
  const shaped = fc.record({ kind, taskId: fc.anything(), outcome: fc.anything(), names: fc.anything() }).map(encode);
  fc.assert(
    fc.property(fc.oneof(fc.uint8Array({ maxLength: 40 }), shaped), (bytes) => {
      const message = readMessage([Buffer.from(bytes)]);
      return message === undefined || typeof message.kind === "string";
    }),
    { seed: 1, numRuns: 3000 },
  );
  const good = { end: 6, items: Float64Array.of(4, 5), rows: new Float64Array(6), calls: Float64Array.of(1, 2, 2) };
  const isValid = (chunk) =>
    isValidOutcome({ chunk, seconds: 1, likelihoodSeconds: 1 }, { first: 4, end: 6 }, { kind: "draw" }, 3);
  t.true(isValid(good));
  const defects = [
    { end: 5 },
    { items: Float64Array.of(5, 4) },
    { items: Float64Array.of(3, 5) },
    { rows: Float64Array.of(NaN, 0, 0, 0, 0, 0) },
    { calls: [1, 2, 2] },
    { fault: "x" },
    { tally: {} },
  ];
  for (const change of defects) t.false(isValid({ ...good, ...change }));
});

needing("/bin/bash")("any words reach a shell as themselves", (t) => {
  const word = fc.string({ unit: fc.constantFrom(..."a =~#'\"\\$`!;&|<>()*?[]{}\n\té-") });
  const words = fc.sample(word, { seed: 1, numRuns: 300 });
  for (const shell of ["/bin/sh", "/bin/bash"])
    t.deepEqual(
      execFileSync(shell, ["-c", `printf '%s\\0' ${shellJoin(words)}`], { encoding: "utf8" })
        .split("\0")
        .slice(0, -1),
      words,
    );
  t.deepEqual(splitWords("--ssh", `ssh -o "A b" '$(x)' a"'"b`), ["ssh", "-o", "A b", "$(x)", "a'b"]);
});

for (const [flags, message] of [
  [["--hosts", "a;touch x:2"], /"a;touch x:2" is not a host name/],
  [["--hosts=-oProxyCommand=x"], /is not a host name/],
  [["--hosts", "localhost:0"], /1 to 1024 workers/],
  [["--ssh", "ssh"], /no effect without --hosts/],
  [["--listen", "127.0.0.1:99999"], /is not an address/],
  [["--max-time", "soon"], /--max-time is "soon"/],
  [["--resume", "similar"], /resume-similar/],
  [["--resume", "--overwrite"], /contradict/],
  [["--storage", "xml"], /Known: hdf5, tsv, csv/],
]) {
  test(`${flags.join(" ")} is refused before anything is made`, async (t) => {
    const at = folder(t, { "p.mjs": slowProblem() });
    const { status, stderr } = await rookery(["sample", at("p.mjs"), "--out", at("run"), ...flags]);
    t.is(status, 2);
    t.regex(stderr, message);
    t.false(existsSync(at("run")));
  });
}

test("a port that is taken is refused before the run that is there is replaced", async (t) => {
  const at = folder(t, { "p.mjs": slowProblem() });
  const line = ["sample", at("p.mjs"), "--live-points", 50, "--out", at("run")];
  await rookeryJson(t, line);
  const server = createServer().listen(0, "127.0.0.1");
  t.teardown(() => server.close());
  await once(server, "listening");
  const { status, stderr } = await rookery([...line, "--overwrite", "--listen", `127.0.0.1:${server.address().port}`]);
  t.is(status, 2);
  t.regex(stderr, /cannot be listened on/);
  t.true(existsSync(at("run/info/results.json")));
});

test("`rookery slurm` checks its input, and lets no text become a line of the script", async (t) => {
  const at = folder(t, { "p.mjs": slowProblem() });
  const slurm = (...flags) => rookery(["slurm", "--", "sample", "p.mjs", "--dry-run", ...flags], { cwd: at() });
  t.regex((await slurm("--live-points", 3)).stderr, /--live-points.* is 3/);
  t.regex((await slurm("--partition", "a\ntouch x")).stderr, /cannot be an option of sbatch/);
  t.false(existsSync(at("p-run")));
  t.is((await slurm("--workers", 7, "--time", "1-00:00:00", "--sbatch", "qos=long", "--min-ess", 900)).status, 0);
  const script = readFileSync(at("p-run/job.sbatch"), "utf8");
  for (const part of ["#SBATCH --ntasks=8\n", "#SBATCH --qos=long\n", "#SBATCH --requeue\n", "--min-ess=900"])
    t.true(script.includes(part), part);
});

test("only a launch of several tasks counts as ranks", (t) => {
  const batch = { SLURM_JOB_ID: "1", SLURM_PROCID: "0", SLURM_NTASKS: "8" };
  const step = {
    ...batch,
    SLURM_PROCID: "3",
    SLURM_STEP_ID: "0",
    SLURM_STEP_NUM_TASKS: "8",
    SLURM_STEP_NUM_NODES: "1",
  };
  for (const env of [{}, batch, { ...step, SLURM_PTY_PORT: "1" }, { ...step, SLURM_STEP_ID: "4294967290" }])
    t.is(findRanks(env), undefined);
  t.like(findRanks({ ...step, PMI_RANK: "3", PMI_SIZE: "8" }), { rank: 3, size: 8, spansHosts: false });
  t.like(findRanks({ ...step, PMI_RANK: "1", PMI_SIZE: "4", MPI_LOCALNRANKS: "2" }), {
    rank: 1,
    size: 4,
    spansHosts: true,
  });
  t.notDeepEqual(findRanks(step).ticketFiles, findRanks({ ...step, SLURM_STEP_ID: "1" }).ticketFiles);
});
