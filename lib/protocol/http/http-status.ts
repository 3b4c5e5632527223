import { toBase64 } from '../../support/bytes';
import { quote } from '../../support/quote';
import { type PackedDetail, typeNameOf } from '../grpc/rpc-status';
import { nearestCode, type WireStatus } from '../status';
import { isErrorCode, TripleCode } from '../triple-code';

/** The numbers of the Triple specification's error table, which dubbo:// shares. */
export enum DubboStatus {
  OK = 20,
  SERIALIZATION_ERROR = 25,
  CLIENT_TIMEOUT = 30,
  SERVER_TIMEOUT = 31,
  CHANNEL_INACTIVE = 35,
  BAD_REQUEST = 40,
  BAD_RESPONSE = 50,
  SERVICE_NOT_FOUND = 60,
  SERVICE_ERROR = 70,
  SERVER_ERROR = 80,
  CLIENT_ERROR = 90,
  POOL_EXHAUSTED = 100,
}

const HTTP_STATUS: Record<TripleCode, number> = {
  [TripleCode.OK]: 200,
  [TripleCode.CANCELLED]: 499,
  [TripleCode.UNKNOWN]: 500,
  [TripleCode.INVALID_ARGUMENT]: 400,
  [TripleCode.DEADLINE_EXCEEDED]: 408,
  [TripleCode.NOT_FOUND]: 404,
  [TripleCode.ALREADY_EXISTS]: 409,
  [TripleCode.PERMISSION_DENIED]: 403,
  [TripleCode.RESOURCE_EXHAUSTED]: 429,
  [TripleCode.FAILED_PRECONDITION]: 412,
  [TripleCode.ABORTED]: 409,
  [TripleCode.OUT_OF_RANGE]: 400,
  [TripleCode.UNIMPLEMENTED]: 404,
  [TripleCode.INTERNAL]: 500,
  [TripleCode.UNAVAILABLE]: 503,
  [TripleCode.DATA_LOSS]: 500,
  [TripleCode.UNAUTHENTICATED]: 401,
};

const DUBBO_STATUS: Partial<Record<TripleCode, DubboStatus>> = {
  [TripleCode.INVALID_ARGUMENT]: DubboStatus.BAD_REQUEST,
  [TripleCode.OUT_OF_RANGE]: DubboStatus.BAD_REQUEST,
  [TripleCode.DEADLINE_EXCEEDED]: DubboStatus.SERVER_TIMEOUT,
  [TripleCode.UNIMPLEMENTED]: DubboStatus.SERVICE_NOT_FOUND,
  [TripleCode.INTERNAL]: DubboStatus.SERVER_ERROR,
  [TripleCode.UNAVAILABLE]: DubboStatus.SERVER_ERROR,
  [TripleCode.DATA_LOSS]: DubboStatus.SERVER_ERROR,
};

const CODE_BY_DUBBO_STATUS: Record<number, TripleCode> = {
  [DubboStatus.SERIALIZATION_ERROR]: TripleCode.INVALID_ARGUMENT,
  [DubboStatus.CLIENT_TIMEOUT]: TripleCode.DEADLINE_EXCEEDED,
  [DubboStatus.SERVER_TIMEOUT]: TripleCode.DEADLINE_EXCEEDED,
  [DubboStatus.CHANNEL_INACTIVE]: TripleCode.UNAVAILABLE,
  [DubboStatus.BAD_REQUEST]: TripleCode.INVALID_ARGUMENT,
  [DubboStatus.BAD_RESPONSE]: TripleCode.INTERNAL,
  [DubboStatus.SERVICE_NOT_FOUND]: TripleCode.UNIMPLEMENTED,
  [DubboStatus.SERVICE_ERROR]: TripleCode.UNKNOWN,
  [DubboStatus.SERVER_ERROR]: TripleCode.INTERNAL,
  [DubboStatus.CLIENT_ERROR]: TripleCode.INTERNAL,
  [DubboStatus.POOL_EXHAUSTED]: TripleCode.RESOURCE_EXHAUSTED,
};

/** The Triple specification's code for each HTTP status. It is used if the body of an error has no code. */
const CODE_WITHOUT_BODY: Record<number, TripleCode> = {
  400: TripleCode.INVALID_ARGUMENT,
  401: TripleCode.UNAUTHENTICATED,
  403: TripleCode.PERMISSION_DENIED,
  404: TripleCode.UNIMPLEMENTED,
  408: TripleCode.DEADLINE_EXCEEDED,
  409: TripleCode.ABORTED,
  412: TripleCode.FAILED_PRECONDITION,
  413: TripleCode.RESOURCE_EXHAUSTED,
  415: TripleCode.INTERNAL,
  429: TripleCode.UNAVAILABLE,
  431: TripleCode.RESOURCE_EXHAUSTED,
  502: TripleCode.UNAVAILABLE,
  503: TripleCode.UNAVAILABLE,
  504: TripleCode.UNAVAILABLE,
};

export function httpStatusOf(code: TripleCode): number {
  return HTTP_STATUS[code];
}

export function dubboStatusOf(code: TripleCode): DubboStatus {
  return DUBBO_STATUS[code] ?? DubboStatus.SERVICE_ERROR;
}

export function codeOfDubboStatus(status: number): TripleCode | undefined {
  return CODE_BY_DUBBO_STATUS[status];
}

/** The JSON body of a plain HTTP error. Details are spelled as dubbo-go and dubbo-js read them. */
export function formatHttpError(
  { code, message, details }: WireStatus,
  status = dubboStatusOf(code),
): string {
  return JSON.stringify({
    status,
    code: TripleCode[code].toLowerCase(),
    message,
    details: details.length
      ? details.map(({ type, value }) => ({ type, value: toBase64(value) }))
      : undefined,
  });
}

/**
 * Reads the error bodies of this package, Dubbo Java, dubbo-go and dubbo-js. For any other body, the HTTP
 * status decides the code.
 */
export function parseHttpError(httpStatus: number, body: Buffer): WireStatus {
  const text = new TextDecoder().decode(body);
  const { status, code, message, details } = parseObject(text);
  return {
    code: codeOfName(code) ?? codeOfStatus(status) ?? CODE_WITHOUT_BODY[httpStatus] ?? TripleCode.UNKNOWN,
    message: typeof message === 'string' ? message : `HTTP ${httpStatus}${text ? `: ${quote(text)}` : ''}`,
    details: Array.isArray(details) ? details.flatMap(readDetail) : [],
  };
}

function parseObject(text: string): Record<string, unknown> {
  try {
    return Object(JSON.parse(text));
  } catch {
    return {};
  }
}

function codeOfName(name: unknown): TripleCode | undefined {
  if (typeof name !== 'string') return undefined;
  // dubbo-go spells it with one L.
  const code = TripleCode[name.toUpperCase().replace('CANCELED', 'CANCELLED') as keyof typeof TripleCode];
  return isErrorCode(code) ? code : undefined;
}

function codeOfStatus(status: unknown): TripleCode | undefined {
  // dubbo-js sends the gRPC code; Dubbo Java sends the HTTP status, as a string.
  if (typeof status === 'number') return isErrorCode(status) ? status : codeOfDubboStatus(status);
  if (status === '404') return TripleCode.UNIMPLEMENTED;
  if (status === '500') return TripleCode.UNKNOWN;
  return typeof status === 'string' && /^[45]\d\d$/.test(status) ? nearestCode(Number(status)) : undefined;
}

function readDetail(detail: unknown): PackedDetail[] {
  const { type, value } = Object(detail) as Record<string, unknown>;
  if (typeof type !== 'string' || typeof value !== 'string') return [];
  return [{ type: typeNameOf(type), value: Buffer.from(value, 'base64') }];
}
