import { randomInt } from 'node:crypto';
import type { TripleAddress } from '../protocol/address';
import { backoffDelay, FAST_RETRY } from '../support/retry';

const FIRST_TURN_MS = 2000;
const MIN_LONE_TURN_MS = 1000;

/** One attempt to connect. Times are in ms. */
export interface Turn {
  readonly node: TripleAddress;
  /** The pause before the attempt. There is a pause only between rounds. */
  readonly delay: number;
  /** How long the node has to answer. */
  readonly limit: number;
}

/**
 * Tries a registry's nodes in turn from a random one, so that none is tried twice before the others.
 * The whole first round fits into the registry's `timeout`. In each later round a node gets twice as long, for slow
 * networks.
 */
export class NodeRotation {
  private position = randomInt(2 ** 30);
  private attempts = 0;

  constructor(private readonly timeout: number) {}

  /** The nodes in the order of their next turns. */
  upcoming(nodes: readonly TripleAddress[]): TripleAddress[] {
    return nodes.map((_, index) => nodes[(this.position + index) % nodes.length]);
  }

  next(nodes: readonly TripleAddress[]): Turn {
    const { timeout, attempts } = this;
    const [node] = this.upcoming(nodes);
    this.position++;
    this.attempts++;
    const round = Math.floor(attempts / nodes.length);
    const first = firstTurn(timeout, nodes.length);
    return {
      node,
      delay: round > 0 && attempts % nodes.length === 0 ? backoffDelay(FAST_RETRY, round) : 0,
      limit: Math.min(first * 2 ** round, Math.max(first, Math.round(timeout / 2))),
    };
  }

  /** Returns an extra turn for a node that the registry has told us to use. */
  outOfTurn(node: TripleAddress): Turn {
    return { node, delay: 0, limit: firstTurn(this.timeout, 2) };
  }

  /** Call this when a node has proved to work. The next round starts with the node after it, and with short limits. */
  reset(): void {
    this.attempts = 0;
  }
}

/** Returns how long each node may take in the first round, in ms. */
export function firstTurn(timeout: number, nodes: number): number {
  return Math.ceil(
    nodes > 1 ? Math.min(FIRST_TURN_MS, timeout / (nodes + 1)) : Math.max(MIN_LONE_TURN_MS, timeout / 2),
  );
}
