import { MIB } from '../limits';

/** What grown windows may add to the memory that stalled streams hold. */
const CONNECTION_BYTES = 64 * MIB;
const PROCESS_BYTES = 256 * MIB;

let claimedInProcess = 0;

/** One connection's part of the memory that is set aside for grown windows. */
export class WindowBudget {
  claimed = 0;

  /** At most half of what the others leave, so that busy connections settle on equal parts. */
  get available(): number {
    return Math.min(CONNECTION_BYTES, (PROCESS_BYTES - claimedInProcess + this.claimed) / 2);
  }

  claim(bytes: number): void {
    claimedInProcess += bytes - this.claimed;
    this.claimed = bytes;
  }
}
