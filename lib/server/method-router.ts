import { percentDecode } from '../protocol/grpc/percent-encoding';
import { quote } from '../support/quote';
import { isExactVariant, isSameVariant, serviceKey, type ServiceVariant } from '../protocol/service-key';
import { TripleCode } from '../protocol/triple-code';
import { TripleError } from '../protocol/triple-error';
import { flipFirstLetter } from '../schema/method-names';
import type { MethodSchema, MethodSelector } from '../schema/service-schema';
import type { ServedService } from './call-owner';
import type { RestRoute } from './rest/rest-binding';
import type { ServerCall } from './server-call';

/** Answers through `call.answer()`. For a streamed request, `request` is a `TripleInbound`. */
export type Handler = (request: unknown, call: ServerCall) => void;

/** One variant of a service, with the handlers that implement it. */
export interface MountedService extends ServedService {
  /** Further names it answers to. */
  readonly aliases?: readonly string[];
  readonly handlers: ReadonlyMap<MethodSchema, Handler>;
  /** The REST routes that decorators declare. */
  readonly routes?: ReadonlyMap<MethodSchema, readonly RestRoute[]>;
}

/** Where a path leads: to a method, or to a selector that needs the first message. */
export type Target =
  | { readonly service: MountedService; readonly method: MethodSchema; readonly selector?: undefined }
  | { readonly service: MountedService; readonly method?: undefined; readonly selector: MethodSelector };

const NO_VARIANT: ServiceVariant = {};

/** Finds the service variant and the method for a call's path, group and version. */
export class MethodRouter {
  readonly services: MountedService[] = [];
  private readonly targets = new Map<string, Target[]>();
  /** Protobuf services under their Java names. These are used only if no service really has that name. */
  private readonly javaTargets = new Map<string, Target[]>();

  add(service: MountedService): void {
    const { methods, selectors, javaName } = service.schema;
    const byName = new Map<string, Target>(methods.map((method) => [method.name, { service, method }]));
    for (const [name, selector] of selectors ?? []) byName.set(name, { service, selector });
    for (const [name, target] of [...byName]) {
      if (!byName.has(flipFirstLetter(name))) byName.set(flipFirstLetter(name), target);
    }
    for (const serviceName of namesOf(service)) {
      if (this.named(serviceName).some((other) => isExactVariant(other, service))) {
        throw new Error(`Two services answer to ${quote(serviceKey({ ...service, name: serviceName }))}`);
      }
      addTargets(this.targets, serviceName, byName);
    }
    if (javaName) addTargets(this.javaTargets, javaName, byName);
    this.services.push(service);
  }

  /** Whether any variant of any service is at the path. */
  has(path: string): boolean {
    return this.lookUp(path) !== undefined;
  }

  /** Every variant at the path. */
  targetsAt(path: string): readonly Target[] {
    return this.lookUp(path) ?? [];
  }

  /** @throws TripleError UNIMPLEMENTED, saying what was asked for. */
  find(path: string, group?: string, version?: string): Target {
    const candidates = this.lookUp(path);
    if (!candidates) throw this.unknownPath(path);
    const target = pickVariant(candidates, group || version ? { group, version } : NO_VARIANT);
    if (!target) {
      const offered = candidates.map(({ service }) => serviceKey(service)).join(', ');
      const asked = `${group ? `group ${quote(group)}` : 'no group'} and ${version ? `version ${quote(version)}` : 'no version'}`;
      throw new TripleError(
        TripleCode.UNIMPLEMENTED,
        `${quote(path)} is not served with ${asked}; this server has ${offered}`,
      );
    }
    if (target.method) handlerOf(target.service, target.method);
    return target;
  }

  /** @throws TripleError UNIMPLEMENTED if there is none. */
  anyVariantAt(path: string): MountedService {
    const candidates = this.lookUp(path);
    if (!candidates) throw this.unknownPath(path);
    return candidates[0].service;
  }

  private lookUp(path: string): Target[] | undefined {
    const found = this.targets.get(path);
    if (found) return found;
    const plain = percentDecode(path.split('?')[0]);
    return this.targets.get(plain) ?? this.javaTargets.get(plain);
  }

  private named(name: string): MountedService[] {
    return this.services.filter((service) => namesOf(service).includes(name));
  }

  private unknownPath(path: string): TripleError {
    const missing = this.named(path.split('/')[1]).length > 0 ? 'method' : 'service';
    return new TripleError(TripleCode.UNIMPLEMENTED, `Unknown ${missing}: ${quote(path)}`);
  }
}

/**
 * Picks the candidate with the requested group and version. If the call names neither, it picks the only candidate, or
 * the one without a group and version.
 */
export function pickVariant<Candidate extends { readonly service: MountedService }>(
  candidates: readonly Candidate[],
  asked: ServiceVariant,
): Candidate | undefined {
  if (candidates.length === 1 && (candidates[0].service.isBuiltIn || isSameVariant(asked, NO_VARIANT))) {
    return candidates[0];
  }
  return (
    candidates.find(({ service }) => isExactVariant(service, asked)) ??
    candidates.find(({ service }) => isSameVariant(service, asked))
  );
}

export function handlerOf(service: MountedService, method: MethodSchema): Handler {
  const handler = service.handlers.get(method);
  if (handler) return handler;
  throw new TripleError(TripleCode.UNIMPLEMENTED, `/${service.name}/${method.name} is not implemented`);
}

function addTargets(byPath: Map<string, Target[]>, service: string, byName: Map<string, Target>): void {
  for (const [name, target] of byName) {
    const path = `/${service}/${name}`;
    byPath.set(path, [...(byPath.get(path) ?? []), target]);
  }
}

export function namesOf(service: MountedService): string[] {
  return [...new Set([service.name, ...(service.aliases ?? [])])];
}
