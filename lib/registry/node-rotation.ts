import { randomInt } from 'node:crypto';
import type { TripleAddress } from '../protocol/address';
import { backoffDelay, FAST_RETRY } from '../support/retry';

const FIRST_TURN_MS = 2000;
const MIN_LONE_TURN_MS = 1000;

/** One attempt to connect. Times are in ms. */
export interface Turn {
  readonly node: TripleAddress;
  /** The pause before it. There is none within a round. */
  readonly delay: number;
  /** How long the node has to answer. */
  readonly limit: number;
}

/**
 * Goes round a registry's nodes from a random one, so that none is tried twice before the others. The turns of the
 * first round fit into the registry's `timeout`. Those of each later round are twice as long, for a slow network.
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

  /** For a node that the registry itself has named. */
  outOfTurn(node: TripleAddress): Turn {
    return { node, delay: 0, limit: firstTurn(this.timeout, 2) };
  }

  /** After a node has served well. The next round begins with the node after it. */
  reset(): void {
    this.attempts = 0;
  }
}

/** How long each of that many nodes may take at first, in ms. */
export function firstTurn(timeout: number, nodes: number): number {
  return Math.ceil(
    nodes > 1 ? Math.min(FIRST_TURN_MS, timeout / (nodes + 1)) : Math.max(MIN_LONE_TURN_MS, timeout / 2),
  );
}
