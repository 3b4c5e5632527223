import { messageOf } from '../protocol/triple-error';
import { EventChannel } from '../support/events';
import type { LogLine } from '../support/log-summary';
import type { TransportLogger } from '../support/logger';
import { quote } from '../support/quote';
import { formatTable } from './table';

/** A service, as the commands see it. */
export interface QosService {
  /** `[group/]name[:version]`, for each name that it goes by. */
  readonly keys: readonly string[];
  /** One for each registry and level, such as `zookeeper-I(Y)`. */
  readonly entries: readonly string[];
}

/** What the commands ask of a server. */
export interface QosTarget {
  readonly hasStarted: boolean;
  readonly isReady: boolean;
  readonly services: readonly QosService[];
  /** Lists or withdraws the services that have one of these keys. */
  setOnline(keys: readonly string[], isOnline: boolean): Promise<void>;
  /** Tells the callers that are connected to send no more calls. */
  turnCallersAway(): void;
}

export interface QosRequest {
  readonly command: string;
  readonly args: readonly string[];
  readonly peer: string;
  /** Why the caller may use only the probes. Unset if it may use every command. */
  readonly restriction?: string;
}

/** The status is HTTP's: 403 for a refused command, 404 for an unknown one and 500 for one that failed. */
export interface QosReply {
  readonly status: 200 | 403 | 404 | 500 | 503;
  readonly text: string;
}

export type RunCommand = (request: QosRequest) => Promise<QosReply>;

interface QosEvent {
  readonly command: string;
  readonly argument?: string;
  readonly peer: string;
  readonly outcome: 'done' | 'refused' | 'failed';
  /** The reply, or the reason for a refusal. */
  readonly detail: string;
}

const events = new EventChannel<QosEvent>('qos', describe);

const PROBES = new Map<string, (target: QosTarget) => boolean>([
  ['live', () => true],
  ['startup', (target) => target.hasStarted],
  ['ready', (target) => target.isReady],
]);

const COMMANDS = new Map<string, (target: QosTarget, argument?: string) => string | Promise<string>>([
  ['ls', listServices],
  ['online', (target, pattern) => setOnline(target, true, pattern)],
  ['offline', (target, pattern) => setOnline(target, false, pattern)],
  ['gracefulShutdown', gracefulShutdown],
]);

/** Dubbo's QoS commands, with the replies of Dubbo Java 3.3. */
export function commandsFor(target: QosTarget, logger: TransportLogger): RunCommand {
  return async ({ command, args: [argument], peer, restriction }) => {
    const probe = PROBES.get(command);
    if (probe) return probe(target) ? { status: 200, text: 'true' } : { status: 503, text: 'false' };
    const run = COMMANDS.get(command);
    if (!run) return { status: 404, text: '' };
    const report = (outcome: QosEvent['outcome'], detail: string): void =>
      events.publish({ command, argument, peer, outcome, detail }, logger);
    if (restriction) {
      report('refused', restriction);
      return { status: 403, text: '' };
    }
    try {
      const text = await run(target, argument);
      if (command !== 'ls') report('done', text);
      return { status: 200, text };
    } catch (error) {
      report('failed', messageOf(error));
      return { status: 500, text: messageOf(error) };
    }
  };
}

async function setOnline(target: QosTarget, isOnline: boolean, pattern = '.*'): Promise<string> {
  // Compiled alone first, so that an error shows the pattern as it was typed.
  const whole = new RegExp(`^(?:${new RegExp(pattern).source})$`);
  const keys = target.services
    .flatMap((service) => service.keys)
    .filter((key) => whole.test(key) || whole.test(displayKey(key)));
  if (keys.length === 0) return 'service not found';
  await target.setOnline(keys, isOnline);
  return 'OK';
}

/** Java also matches `name:version`, which has no group, and spells a missing version as `null`. */
function displayKey(key: string): string {
  const withoutGroup = key.slice(key.lastIndexOf('/') + 1);
  return withoutGroup.includes(':') ? withoutGroup : `${withoutGroup}:null`;
}

async function gracefulShutdown(target: QosTarget): Promise<string> {
  target.turnCallersAway();
  await setOnline(target, false);
  return 'OK';
}

function listServices({ services }: QosTarget): string {
  const rows = services
    .flatMap(({ keys, entries }) => keys.map((key) => [key, entries.join('/')]))
    .sort(([first], [second]) => (first < second ? -1 : 1));
  return (
    `As Provider side:\n${formatTable([['Provider Service Name', 'PUB'], ...rows])}` +
    `As Consumer side:\n${formatTable([['Consumer Service Name', 'NUM']])}`
  );
}

function describe({ command, argument, peer, outcome, detail }: QosEvent): LogLine {
  const what = `The QoS command ${command}${argument === undefined ? '' : ` ${quote(argument)}`} from ${peer}`;
  if (outcome === 'done') return { level: 'log', text: `${what}: ${detail}`, subject: 'done' };
  const text = `${what} ${outcome === 'refused' ? 'was refused' : 'failed'}: ${detail}`;
  return { level: 'warn', text, subject: outcome };
}
