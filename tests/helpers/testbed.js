// Simulated hosts: network namespaces that are joined by a bridge, with no route to the outside. They share new mount
// and PID namespaces, so all their processes end when the first process of those does. That one has a time limit.
import { execFileSync, spawn } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { COMMAND, launch, PROCESS_LIMIT_S, until } from "./command.js";

export const NAMESPACES = ["namespaces", "/usr/bin/nsenter", "/usr/sbin/ip"];

/** Makes a host for each of `names`, for the length of the test. */
export async function testbed(t, at, names) {
  const addressOf = (name) => `10.99.0.${names.indexOf(name) + 1}`;
  writeFileSync(
    at("hosts"),
    ["127.0.0.1 localhost", ...names.map((name) => `${addressOf(name)} ${name}`), ""].join("\n"),
  );
  const setup = [
    'set -e; mount -t tmpfs none /run; mkdir /run/sshd; mount --bind "$1/hosts" /etc/hosts',
    "ip link add switch type bridge; ip link set switch up",
    ...names.map(
      (name) => `ip netns add ${name}; ip link add to-${name} type veth peer name eth0 netns ${name}
        ip link set to-${name} master switch up; ip -n ${name} address add ${addressOf(name)}/24 dev eth0
        ip -n ${name} link set eth0 up; ip -n ${name} link set lo up`,
    ),
    `touch "$1/ready"; sleep ${PROCESS_LIMIT_S} & wait`,
  ].join("\n");
  const flags = ["--net", "--mount", "--pid", "--fork", "--mount-proc", "--kill-child"];
  const namespaceOwner = spawn("unshare", [...flags, "bash", "-c", setup, "-", at()], {
    stdio: ["ignore", "ignore", 2],
  });
  t.teardown(async () => {
    namespaceOwner.kill("SIGKILL");
    await until(() => namespaceOwner.signalCode !== null || namespaceOwner.exitCode !== null, "the hosts are gone");
  });
  await until(() => existsSync(at("ready")), "the hosts are up");
  const enter = ["mount=mnt", "net=net", "pid=pid_for_children"].map((pair) =>
    pair.replace(/(.*)=/, `--$1=/proc/${namespaceOwner.pid}/ns/`),
  );
  const atSwitch = (...words) => execFileSync("nsenter", [...enter, ...words], { encoding: "utf8" });

  let count = 0;
  /**
   * As launch(), on the host `name`. The program sees the folder `hide` as empty. The promise has a `signal` method.
   */
  function on(name, words, { env, hide = "" } = {}) {
    const pidFile = at(`pid-${count++}`);
    const script =
      'hostname "$1"; echo $$ > "$2"; cd "$3"; [ -z "$4" ] || mount -t tmpfs none "$4"; shift 4; exec "$@"';
    const inHost = [
      "ip",
      "netns",
      "exec",
      name,
      "unshare",
      "--uts",
      "sh",
      "-c",
      script,
      "-",
      name,
      pidFile,
      at(),
      hide,
    ];
    const running = launch("nsenter", [...enter, ...inHost, ...words], { env: { ...process.env, ...env } });
    const signal = (signalName) => {
      atSwitch("sh", "-c", `kill -s ${signalName} ${readFileSync(pidFile, "utf8")}`);
      // nsenter stops when its child does.
      if (signalName === "CONT") running.child.kill("SIGCONT");
    };
    return Object.assign(running, { signal });
  }

  return {
    addressOf,
    on,
    rookery: (name, args, options) => on(name, [process.execPath, COMMAND, ...args], options),
    setLink: (name, state) => atSwitch("ip", "link", "set", `to-${name}`, state),
    listeners: (name) => atSwitch("ip", "netns", "exec", name, "ss", "-Hltn").match(/\S+:\d+/g) ?? [],
    commandLines: () =>
      atSwitch("ps", "-eww", "-o", "stat=,args=")
        .split("\n")
        .filter((line) => !/^\s*Z/.test(line)),
  };
}

/** Starts sshd on these hosts, and returns the ssh command that logs in to them. */
export async function startSshd(bed, at, names) {
  for (const key of ["host-key", "user-key"])
    execFileSync("ssh-keygen", ["-q", "-t", "ed25519", "-N", "", "-f", at(key)]);
  const lines = (settings) =>
    Object.entries(settings)
      .map(([name, value]) => `${name} ${value}\n`)
      .join("");
  writeFileSync(
    at("sshd.conf"),
    lines({
      HostKey: at("host-key"),
      AuthorizedKeysFile: at("user-key.pub"),
      StrictModes: "no",
      PidFile: "none",
      UsePAM: "no",
    }),
  );
  writeFileSync(at("known-hosts"), `* ${readFileSync(at("host-key.pub"), "utf8")}`);
  writeFileSync(at("ssh.conf"), lines({ IdentityFile: at("user-key"), UserKnownHostsFile: at("known-hosts") }));
  for (const name of names) bed.on(name, ["/usr/sbin/sshd", "-D", "-f", at("sshd.conf")]);
  await until(() => names.every((name) => bed.listeners(name).includes("0.0.0.0:22")), "sshd listens");
  return `ssh -F ${at("ssh.conf")}`;
}

/** Starts munge, a controller on `head` and two-core nodes. Returns the environment that Slurm's commands need. */
export async function startSlurm(bed, at, head, nodes) {
  mkdirSync(at("slurm"));
  writeFileSync(at("munge.key"), crypto.getRandomValues(new Uint8Array(64)), { mode: 0o600 });
  const munge = Object.entries({ socket: "socket", "key-file": "key", "pid-file": "pid", "seed-file": "seed" });
  bed.on(head, [
    "/usr/sbin/munged",
    "--foreground",
    "--force",
    ...munge.map(([flag, end]) => `--${flag}=${at(`munge.${end}`)}`),
  ]);
  await until(() => existsSync(at("munge.socket")), "munge is up");
  writeFileSync(
    at("slurm.conf"),
    `ClusterName=test
SlurmctldHost=${head}
SlurmUser=root
AuthInfo=socket=${at("munge.socket")},cred_expire=20
MessageTimeout=100
StateSaveLocation=${at("slurm")}
SlurmctldPidFile=${at("slurm/controller.pid")}
SlurmdSpoolDir=${at("slurm/%n")}
SlurmdPidFile=${at("slurm/%n.pid")}
SlurmdParameters=config_overrides
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
ReturnToService=2
NodeName=${nodes} CPUs=2
PartitionName=all Nodes=${nodes} Default=YES MaxTime=60 State=UP
`,
  );
  // Nothing here uses control groups, but slurmd would look for them unless it is told their kind.
  writeFileSync(at("cgroup.conf"), "CgroupPlugin=cgroup/v1\n");
  const env = { SLURM_CONF: at("slurm.conf") };
  bed.on(head, ["/usr/sbin/slurmctld", "-D"], { env });
  await until(() => bed.listeners(head).includes("0.0.0.0:6817"), "the controller listens");
  for (const node of nodes) bed.on(node, ["/usr/sbin/slurmd", "-D"], { env });
  const idleCount = async () => Number((await bed.on(head, ["sinfo", "-h", "-t", "idle", "-o", "%D"], { env })).stdout);
  await until(async () => (await idleCount()) === nodes.length, "the nodes are idle");
  return env;
}
