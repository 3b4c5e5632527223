import {
  defer,
  filter,
  firstValueFrom,
  map,
  noop,
  type Observable,
  race,
  repeat,
  ReplaySubject,
  Subject,
  Subscription,
  switchMap,
  take,
  timeout,
} from 'rxjs';
import { DirectClient } from '../../client/direct-client';
import { TripleOutbound } from '../../flow/sources/triple-outbound';
import type { TripleAddress } from '../../protocol/address';
import { messageOf } from '../../protocol/triple-error';
import type { TransportLogger } from '../../support/logger';
import { pause } from '../../support/pause';
import { quote } from '../../support/quote';
import { within } from '../../support/timers';
import type { Turn } from '../node-rotation';
import { externalAddress } from '../registered-address';
import { RegistryRefusal } from '../registry';
import type { RegistrySettings } from '../registry-settings';
import { tlsOptionsFor } from '../registry-tls';
import type { NacosAuth } from './nacos-auth';
import { type NacosMessage, nacosServices, pack, type Payload, unpack } from './nacos-payload';
import type { NacosModule } from './nacos-signature';

const HEALTH_CHECK_EVERY_MS = 5000;
const HEALTH_CHECK_TIMEOUT_MS = 3000;
/** A request that takes this long brings the next health check forward. */
const SLOW_REQUEST_MS = 1000;
const SETUP_POLL_MS = 50;
/** How long closing waits for subscriptions to be cancelled, and then for the server to hang up. */
const CLOSE_WAIT_MS = 300;
const SUCCESS = 200;
const UNKNOWN_CONNECTION = 301;
const FORBIDDEN = 403;
/** The final errors: unknown request, bad request, not logged in, and not allowed. Any other error may be transient. */
const REFUSALS = [302, 400, 401, FORBIDDEN];
/** The errors of a busy node: an internal error, and its rate limit. */
const BUSY = [500, 503];

/** What the connections of one session have in common. */
export interface NacosContext {
  readonly module: NacosModule;
  readonly settings: RegistrySettings;
  readonly auth: NacosAuth;
  readonly logger: TransportLogger;
}

/** One gRPC connection to a Nacos node, which keeps the instances and subscriptions made on it for as long as it lasts. */
export class NacosConnection {
  readonly node: TripleAddress;
  /** Emits the reason when the connection has ended or gone silent. A silent one may still hold its instances. */
  readonly lost = new ReplaySubject<string>(1);
  /** Emits if the node passes its health checks, but serves no request within `turn.limit` of the first one. */
  readonly unresponsive = new ReplaySubject<void>(1);
  private readonly client: DirectClient;
  private readonly outbound = new TripleOutbound<Payload>();
  private readonly pushes = new Subject<NacosMessage>();
  private readonly slowRequests = new Subject<void>();
  private readonly subscription = new Subscription();
  private readonly clientIp = externalAddress() ?? '127.0.0.1';
  private readonly turns = new Map<string, Promise<unknown>>();
  private firstReplyTimer?: Subscription;
  private isLost = false;

  constructor(
    private readonly turn: Pick<Turn, 'node' | 'limit'>,
    private readonly context: NacosContext,
  ) {
    const { host, port } = (this.node = turn.node);
    const { nacos, tls, connectTimeout } = context.settings;
    const address = { host, port: nacos!.grpcPort ?? port + nacos!.grpcPortOffset };
    const options = { connectTimeout, tls: tls && tlsOptionsFor(host, tls) };
    this.client = new DirectClient(address, options, context.logger);
  }

  /** Resolves once the node takes requests. Rejects if it does not within its turn. */
  async open(): Promise<void> {
    const { module, settings } = this.context;
    const { limit } = this.turn;
    const labels = { source: 'sdk', module };
    this.send('ConnectionSetupRequest', {
      clientVersion: 'nestjs-triple',
      tenant: settings.namespace,
      labels,
    });
    const onLoss = (reason: unknown): void => {
      this.isLost = true;
      this.lost.next(messageOf(reason));
    };
    const pushes = this.client.call<Payload>(nacosServices().pushes, this.outbound);
    this.subscription.add(
      pushes.pipe(map((push) => this.acknowledge(push))).subscribe({
        next: (push) => this.pushes.next(push),
        error: onLoss,
        complete: () => onLoss('the server ended the connection'),
      }),
    );
    this.subscription.add(() => onLoss('the connection was closed'));
    const fail = (reason: string): never => {
      throw new Error(reason);
    };
    await firstValueFrom(
      race(this.lost.pipe(map(fail)), this.awaitSetup()).pipe(
        timeout({ first: limit, with: () => fail(`no answer within ${limit} ms`) }),
      ),
    );
    this.subscription.add(this.healthChecks().subscribe({ error: onLoss }));
  }

  /** Emits the server's pushes of one type, which is the name of their Java class. */
  pushed<Fields>(type: string): Observable<Fields> {
    return this.pushes.pipe(filter((push) => push.type === type)) as Observable<Fields>;
  }

  /** Throws for a failure, unless its code is `tolerated`. */
  async request<Fields>(type: string, fields: object, ...tolerated: number[]): Promise<NacosMessage<Fields>> {
    const { auth, module } = this.context;
    let identity = await auth.identityFor(module, fields);
    let reply = await this.ask<Fields>(type, fields, identity.headers, tolerated);
    if (reply.errorCode === FORBIDDEN && (await identity.renew(this.node))) {
      identity = await auth.identityFor(module, fields);
      reply = await this.ask<Fields>(type, fields, identity.headers, tolerated);
    }
    return checked(type, { ...reply, message: identity.redact(String(reply.message ?? '')) }, tolerated);
  }

  /**
   * Runs the requests for one key in order. Nacos might otherwise handle a subscription and its cancellation the wrong
   * way round.
   */
  inTurn<Result>(key: string, request: () => Promise<Result>): Promise<Result> {
    const result = (this.turns.get(key) ?? Promise.resolve()).then(request);
    const turn: Promise<unknown> = result
      .catch(noop)
      .then(() => this.turns.get(key) === turn && this.turns.delete(key));
    this.turns.set(key, turn);
    return result;
  }

  /** Cancels a subscription in the background. If that fails, the subscription ends with the connection. */
  cancel(key: string, type: string, fields: object): void {
    if (!this.isLost) this.inTurn(key, () => this.request(type, fields)).catch(noop);
  }

  async close(): Promise<void> {
    if (!this.isLost) await within(CLOSE_WAIT_MS, Promise.all(this.turns.values()));
    this.subscription.unsubscribe();
    await within(CLOSE_WAIT_MS, this.client.close());
  }

  private async ask<Fields>(
    type: string,
    fields: object,
    headers: Record<string, string>,
    tolerated: readonly number[],
  ): Promise<NacosMessage<Fields>> {
    this.subscription.add(
      (this.firstReplyTimer ??= pause(this.turn.limit).subscribe(() => this.unresponsive.next())),
    );
    const slow = pause(SLOW_REQUEST_MS).subscribe(() => this.slowRequests.next());
    try {
      const reply = await this.exchange<Fields>(type, fields, this.context.settings.connectTimeout, headers);
      if (!BUSY.includes(reply.errorCode!) || tolerated.includes(reply.errorCode!))
        this.firstReplyTimer.unsubscribe();
      return reply;
    } finally {
      slow.unsubscribe();
    }
  }

  private async exchange<Fields>(
    type: string,
    fields: object,
    timeout: number,
    headers?: Record<string, string>,
  ): Promise<NacosMessage<Fields>> {
    if (this.subscription.closed) throw new Error('The connection to Nacos has ended');
    const payload = pack({ type, clientIp: this.clientIp, headers }, fields);
    return unpack(
      await firstValueFrom(this.client.call<Payload>(nacosServices().requests, payload, { timeout })),
    );
  }

  private async checkHealth(timeout: number, tolerated: readonly number[]): Promise<NacosMessage> {
    const type = 'HealthCheckRequest';
    return checked(type, await this.exchange(type, {}, timeout), tolerated);
  }

  /**
   * Polls until the connection is set up. Not every server acknowledges the set-up, but all refuse health checks until
   * then.
   */
  private awaitSetup(): Observable<NacosMessage> {
    return defer(() => this.checkHealth(Infinity, [UNKNOWN_CONNECTION, ...BUSY])).pipe(
      repeat({ delay: SETUP_POLL_MS }),
      filter(({ errorCode }) => !errorCode),
    );
  }

  /**
   * Sends health checks, which also detect a silent connection. HTTP/2 pings are too rare for that: Nacos allows one in
   * five minutes.
   */
  private healthChecks(): Observable<unknown> {
    const { sessionTimeout, connectTimeout } = this.context.settings;
    const timeout = Math.max(this.turn.limit, Math.min(HEALTH_CHECK_TIMEOUT_MS, connectTimeout));
    return race(pause(Math.min(HEALTH_CHECK_EVERY_MS, sessionTimeout / 3)), this.slowRequests).pipe(
      take(1),
      switchMap(() => this.checkHealth(timeout, BUSY)),
      repeat(),
    );
  }

  private acknowledge(payload: Payload): NacosMessage {
    const push = unpack<object>(payload);
    const { type, requestId } = push;
    this.send(type.replace(/Request$/, 'Response'), { requestId, resultCode: SUCCESS, errorCode: 0 });
    return push;
  }

  private send(type: string, fields: object): void {
    this.outbound.next(pack({ type, clientIp: this.clientIp }, fields));
  }
}

function checked<Reply extends NacosMessage>(
  type: string,
  reply: Reply,
  tolerated: readonly number[],
): Reply {
  const { resultCode, errorCode = 0 } = reply;
  if (resultCode === SUCCESS || tolerated.includes(errorCode)) return reply;
  const message = `Nacos refused a ${type} with code ${errorCode}: ${quote(String(reply.message ?? ''))}`;
  throw REFUSALS.includes(errorCode) ? new RegistryRefusal(message) : new Error(message);
}
