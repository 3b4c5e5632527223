export interface CallCounts {
  calls: number;
  failures: number;
}

/** A provider's calls since its first recent failure. `before` holds the counts of the whole service at that moment. */
export interface FailureRun extends CallCounts {
  readonly before: CallCounts;
}

export interface Ejection {
  isInForce: boolean;
  durationMs: number;
  /** When the next trial call is due, in ms since the epoch. */
  until: number;
}
