/** Where a client finds its providers. */
export interface ClusterOptions {
  /** `host:port`, alone or after `tri://`, `http://`, `https://` or `dubbo://`; or a list. Default: `localhost:50051`. */
  url?: string | readonly string[];
}
