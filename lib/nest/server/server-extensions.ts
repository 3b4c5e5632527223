import { Qos } from '../../qos/qos';
import { callLog } from '../../server/call-log';
import { dubboProtocol } from '../../server/dubbo/dubbo-connection';
import type { ServerExtension } from '../../server/extension';
import { cors } from '../../server/http/cors';
import { loadReporter } from '../../server/load-reporter';
import { parameterCheck } from '../../server/parameter-check';
import { openApi } from '../../server/openapi/open-api';
import { DefaultRoutes } from '../../server/rest/java/default-routes';
import { RestRoutes } from '../../server/rest/rest-routes';
import { RouteCaller } from '../../server/rest/route-caller';
import { WorkerToken } from '../../server/worker-token';
import { HealthService } from '../../services/health-service';
import { reflection } from '../../services/reflection-service';
import type { TripleHealth } from '../../services/triple-health';
import { serverTelemetry } from '../../telemetry/server-telemetry';
import { propagation } from '../propagation';
import { callbackStub } from './callback-stub';
import type { ServerRegistration } from './server-registration';
import type { TripleServerInit } from './server-options';

/** The features that the options switch on, in the order their hooks run. */
export function serverExtensions(
  options: TripleServerInit,
  health: TripleHealth,
  registration?: ServerRegistration,
): ServerExtension[] {
  return [
    // QoS comes first, so that `live` answers while the server registers, and `ready` fails as soon as it
    // begins to stop.
    options.qos && new Qos(options.qos === true ? {} : options.qos, health, registration),
    options.telemetry && serverTelemetry(),
    new WorkerToken(),
    callLog(options),
    parameterCheck,
    loadReporter,
    registration,
    options.cors && cors(options.cors),
    ...httpRoutes(options),
    options.health !== false && new HealthService(health),
    options.reflection && reflection,
    options.dubbo && dubboProtocol(callbackStub),
    options.propagation && propagation(options.propagation === true ? {} : options.propagation),
  ].filter((extension) => !!extension);
}

function httpRoutes(options: TripleServerInit): (ServerExtension | undefined)[] {
  const caller = new RouteCaller(options);
  const rest = new RestRoutes(options, caller);
  const defaults = options.javaRoutes ? new DefaultRoutes(caller) : undefined;
  if (!options.openapi) return [defaults, rest];
  const { serveHttp, prepare } = openApi(rest, defaults, options.application);
  // Serve the document before the routes, so that no route can hide it. Prepare it after them, when all
  // routes are known.
  return [{ serveHttp }, defaults, rest, { prepare }];
}
