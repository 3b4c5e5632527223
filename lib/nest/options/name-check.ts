import { isGrpcMetadata } from '../../protocol/metadata';
import type { TransportLogger } from '../../support/logger';
import { quote } from '../../support/quote';
import { OnceWarner } from '../../support/warn-once';
import type { TripleCallOptions } from '../client/client-options';
import { POLICY, STUB } from './client-tables';
import { hintFor } from './option-hints';

/** The type makes this list complete, so a new option cannot be reported as unknown. */
const CALL_OPTIONS: Record<keyof TripleCallOptions, unknown> = {
  timeout: true,
  deadline: true,
  metadata: true,
  compression: true,
  signal: true,
  parent: true,
  onHeaders: true,
  onTrailers: true,
  ...POLICY,
};

const NAMES = {
  call: new Set(Object.keys(CALL_OPTIONS)),
  pattern: new Set(['service', 'method', ...Object.keys(STUB)]),
};

/**
 * Limits the warnings, because the names may come from a caller, as when request headers are passed as
 * options.
 */
const MAX_WARNINGS = 100;

/**
 * Warns once of each unknown name among the options that come with a call.
 * A correct call pays one look-up for each option that it sets.
 */
export class NameCheck {
  private readonly known: ReadonlySet<string>;
  private readonly warner = new OnceWarner(MAX_WARNINGS);

  constructor(
    private readonly place: keyof typeof NAMES,
    private readonly logger: TransportLogger,
  ) {
    this.known = NAMES[place];
  }

  check(argument: unknown): void {
    // Skip metadata and contexts. They are allowed in the place of options, but their fields are not options.
    if (!isPlainObject(argument)) return;
    for (const name in argument) if (!this.known.has(name) && argument[name] != null) this.report(name);
  }

  private report(name: string): void {
    this.warner.warn(
      this.logger,
      name,
      () =>
        `The ${this.place} option ${quote(name)} is not known, and is ignored${hintFor(name, [...this.known])}`,
    );
  }
}

function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype = Object.getPrototypeOf(value);
  return (prototype === Object.prototype || prototype === null) && !isGrpcMetadata(value);
}
