import type { TransportLogger } from './logger';
import { oneLine } from './quote';

const PERIOD_MS = 10_000;
/** The maximum number of lines, and of subjects, for each kind of line in one period. Further ones are only counted. */
const MAX_LINES = 20;

export interface LogLine {
  readonly level: 'log' | 'warn' | 'error';
  readonly text: string;
  /** What the line is about, such as a provider. Lines about one subject are summarised together. Default: the text. */
  readonly subject?: string;
}

interface Subject {
  latest: LogLine;
  /** How many lines were not written. */
  held: number;
}

interface Period {
  readonly subjects: Map<string, Subject>;
  readonly timer: NodeJS.Timeout;
  written: number;
}

const periodsByLogger = new WeakMap<TransportLogger, Map<string, Period>>();

/** Writes a line at once if it says something new. Repeats are counted, and written as one line every 10 s. */
export function logSummarised(logger: TransportLogger, kind: string, line: LogLine): void {
  const period = periodsByLogger.get(logger)?.get(kind) ?? startPeriod(logger, kind, new Map());
  const { subjects } = period;
  const named = line.subject ?? line.text;
  const key = subjects.has(named) || subjects.size < MAX_LINES ? named : '';
  const known = subjects.get(key);
  const isNew = known?.latest.text !== line.text && period.written < MAX_LINES;
  subjects.set(key, { latest: line, held: (known?.held ?? 0) + (isNew ? 0 : 1) });
  if (!isNew) return;
  period.written++;
  logger[line.level](oneLine(line.text));
}

/** Writes the summaries that are due, and stops their timers. For a client or server that closes. */
export function flushSummaries(logger: TransportLogger): void {
  for (const kind of periodsByLogger.get(logger)?.keys() ?? []) endPeriod(logger, kind);
}

function startPeriod(logger: TransportLogger, kind: string, subjects: Period['subjects']): Period {
  const timer = setTimeout(() => {
    const continuing = endPeriod(logger, kind);
    if (continuing.size > 0) startPeriod(logger, kind, continuing);
  }, PERIOD_MS).unref();
  const period = { subjects, timer, written: 0 };
  periodsByLogger.set(logger, (periodsByLogger.get(logger) ?? new Map()).set(kind, period));
  return period;
}

/** Returns the subjects that were repeated, which stay summarised in the next period. */
function endPeriod(logger: TransportLogger, kind: string): Period['subjects'] {
  const periods = periodsByLogger.get(logger)!;
  const { subjects, timer } = periods.get(kind)!;
  periods.delete(kind);
  clearTimeout(timer);
  const repeated = [...subjects].filter(([, { held }]) => held > 0);
  for (const [, { latest, held }] of repeated)
    logger[latest.level](
      `${oneLine(latest.text)} (${held} more like this in the last ${PERIOD_MS / 1000} s)`,
    );
  return new Map(repeated.map(([key, { latest }]) => [key, { latest, held: 0 }]));
}
