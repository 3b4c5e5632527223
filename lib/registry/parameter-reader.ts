import { quote } from '../support/quote';

const MAX_PORT = 65_535;

/** Reads the parameters of a registry's URL by their kinds, and remembers which were never asked for. */
export class ParameterReader {
  private readonly unread: Set<string>;

  constructor(
    private readonly parameters: URLSearchParams,
    readElsewhere: readonly string[],
  ) {
    this.unread = new Set([...parameters.keys()].filter((name) => !readElsewhere.includes(name)));
  }

  has(name: string): boolean {
    return Boolean(this.parameters.get(name)?.trim());
  }

  text(name: string): string | undefined {
    this.unread.delete(name);
    return this.parameters.get(name)?.trim() || undefined;
  }

  flag(name: string, fallback: boolean): boolean {
    const value = this.text(name)?.toLowerCase() ?? String(fallback);
    if (value === 'true' || value === 'false') return value === 'true';
    throw invalid(name, 'true or false');
  }

  milliseconds(name: string, fallback: number): number {
    return this.integer(name, 1, 999_999_999, 'a number of ms') ?? fallback;
  }

  port(name: string): number | undefined {
    return this.integer(name, 1, MAX_PORT, `a port, from 1 to ${MAX_PORT}`);
  }

  portOffset(name: string): number | undefined {
    return this.integer(name, -MAX_PORT, MAX_PORT, 'a whole number of ports');
  }

  /**
   * Returns the unused names, quoted for a message. An odd name is hidden, because it may be the rest of a password
   * that holds an "&".
   */
  unreadNames(): string[] {
    return [...this.unread].map((name) =>
      /^[a-z][\w.-]*$/i.test(name) && this.parameters.get(name) ? quote(name) : '…',
    );
  }

  private integer(name: string, min: number, max: number, expected: string): number | undefined {
    const text = this.text(name);
    if (text === undefined) return undefined;
    if (/^-?\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
    throw invalid(name, expected);
  }
}

function invalid(name: string, expected: string): Error {
  return new Error(`The registry's parameter ${name} must be ${expected}`);
}
