import { quote } from '../../support/quote';
import { TripleCode } from '../triple-code';
import { TripleError } from '../triple-error';

const UNIT_MS: Record<string, number> = { H: 3_600_000, M: 60_000, S: 1000, m: 1, u: 1e-3, n: 1e-6 };
const GRPC_TIMEOUT = /^(\d{1,18})([HMSmun])$/;
const MAX_GRPC_DIGITS = 99_999_999;

export function parseGrpcTimeout(text: string): number {
  const match = GRPC_TIMEOUT.exec(text);
  if (!match) {
    throw new TripleError(
      TripleCode.INVALID_ARGUMENT,
      `grpc-timeout ${quote(text)} is not digits and a unit`,
    );
  }
  return Math.ceil(Number(match[1]) * UNIT_MS[match[2]]);
}

export function formatGrpcTimeout(ms: number): string {
  for (const unit of ['m', 'S', 'M']) {
    const amount = Math.max(1, Math.ceil(ms / UNIT_MS[unit]));
    if (amount <= MAX_GRPC_DIGITS) return amount + unit;
  }
  return `${MAX_GRPC_DIGITS}H`;
}

export function parseMillisecondsHeader(name: string, text: string): number {
  if (!/^\d{1,18}$/.test(text)) {
    throw new TripleError(
      TripleCode.INVALID_ARGUMENT,
      `${name} ${quote(text)} is not a number of milliseconds`,
    );
  }
  return Number(text);
}
