/** Where the workers come from. With `listen` or `hosts`, the coordinator makes no likelihood calls of its own. */
export interface ClusterOptions {
  /**
   * Worker processes on this machine; 0 keeps all work in this process. Default: none at first, and one per core once
   * they pay; none with `listen` or `hosts`.
   */
  readonly workers?: number;
  /** "HOST:PORT", or "*" for every interface: wait there for `rookery worker`. Default: loopback only. */
  readonly listen?: string;
  /** Start workers over ssh, as in "a:16,b:16". */
  readonly hosts?: string | readonly string[];
  /** The ssh command, with any options. Default "ssh". */
  readonly ssh?: string;
  /** What runs Rookery on the hosts. Default: this Node and this installation, at the same paths. */
  readonly remoteCommand?: string;
  /** A worker whose heartbeat stops for this many seconds is lost. Default 20. */
  readonly workerTimeout?: number;
}
