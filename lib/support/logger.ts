/** The part of Nest's `Logger` that the layers below Nest write to. */
export interface TransportLogger {
  error(message: string, stack?: string): void;
  warn(message: string): void;
  log(message: string): void;
}
