import { createHash } from 'node:crypto';
import { readInteger } from '../../protocol/parameters';
import { quote } from '../../support/quote';
import type { Candidate } from '../candidate';
import type { Subchannel } from '../subchannel';

const DEFAULT_NODES = 160;
const POINTS_PER_DIGEST = 4;
const MAX_NODES = 10_000;
/** The maximum number of point lists cached for an address. Each value of `hash.nodes` needs one, and one is usual. */
const MAX_LISTS = 8;

const pointLists = new WeakMap<Subchannel, Map<number, Uint32Array>>();

/** Reads Dubbo's `hash.nodes`: how many points each provider has on the ring. */
export function readHashNodes(text: string | undefined, warn: (message: string) => void): number {
  if (!text) return DEFAULT_NODES;
  const nodes = readInteger(text) ?? 0;
  if (nodes >= POINTS_PER_DIGEST && nodes <= MAX_NODES) return nodes;
  warn(
    `hash.nodes=${quote(text)} is not a number from ${POINTS_PER_DIGEST} to ${MAX_NODES}, so ${DEFAULT_NODES} is used`,
  );
  return DEFAULT_NODES;
}

/**
 * The provider that Dubbo's `ConsistentHashLoadBalance` chooses: the owner of the first point at or after the key's.
 * Each address keeps its own points, so no ring is built again when providers come, go or are passed over.
 */
export function ownerOnRing(candidates: readonly Candidate[], key: string, nodes: number): Candidate {
  const point = md5(key).readUInt32LE();
  let [owner, nearest] = [candidates[0], Infinity];
  for (const candidate of candidates) {
    const distance = (firstFrom(pointsOf(candidate.subchannel, nodes), point) - point) >>> 0;
    // As in Java, if two providers have the same point, the later one wins.
    if (distance <= nearest) [owner, nearest] = [candidate, distance];
  }
  return owner;
}

function pointsOf(subchannel: Subchannel, nodes: number): Uint32Array {
  let lists = pointLists.get(subchannel);
  const known = lists?.get(nodes);
  if (known) return known;
  const digests = Array.from({ length: Math.floor(nodes / POINTS_PER_DIGEST) }, (_, index) =>
    md5(`${subchannel.name}${index}`),
  );
  const bytes = Buffer.concat(digests);
  const points = Uint32Array.from({ length: bytes.length / 4 }, (_, index) => bytes.readUInt32LE(4 * index));
  if (!lists || lists.size >= MAX_LISTS) pointLists.set(subchannel, (lists = new Map()));
  lists.set(nodes, points.sort());
  return points;
}

/** Returns the first of the sorted points at or after `point`. After the last point, the ring wraps around. */
function firstFrom(points: Uint32Array, point: number): number {
  let [low, high] = [0, points.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (points[middle] < point) low = middle + 1;
    else high = middle;
  }
  return points[low % points.length];
}

function md5(text: string): Buffer {
  return createHash('md5').update(text).digest();
}
