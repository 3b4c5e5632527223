import { MIB } from '../limits';

/** The maximum extra memory that stalled streams may hold because their windows have grown. */
const CONNECTION_BYTES = 64 * MIB;
const PROCESS_BYTES = 256 * MIB;

let claimedInProcess = 0;

/** One connection's share of the memory for grown windows. */
export class WindowBudget {
  claimed = 0;

  /**
   * A connection may take half of what the others have left, so that busy connections end up with equal
   * shares.
   */
  get available(): number {
    return Math.min(CONNECTION_BYTES, (PROCESS_BYTES - claimedInProcess + this.claimed) / 2);
  }

  claim(bytes: number): void {
    claimedInProcess += bytes - this.claimed;
    this.claimed = bytes;
  }
}
