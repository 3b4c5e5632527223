export interface ContentType {
  /** Lower-cased, without parameters. */
  readonly mediaType: string;
  readonly charset?: string;
}

export function parseContentType(header = ''): ContentType {
  const text = header.toLowerCase();
  const end = text.indexOf(';');
  if (end < 0) return { mediaType: text.trim() };
  return { mediaType: text.slice(0, end).trim(), charset: /;\s*charset\s*=\s*"?([^\s";]+)/.exec(text)?.[1] };
}

const GRPC_FORMATS = new Map<string, 'proto' | 'json'>([
  ['application/grpc', 'proto'],
  ['application/grpc+proto', 'proto'],
  ['application/grpc+json', 'json'],
  // Wrapper mode: the first is the Triple specification's name for it, the second dubbo-go's.
  ['application/triple+wrapper', 'proto'],
  ['application/grpc+hessian2', 'proto'],
]);

/** Returns the message format of a gRPC media type, or undefined for any other media type. */
export function grpcFormatOf(mediaType: string): 'proto' | 'json' | undefined {
  return GRPC_FORMATS.get(mediaType);
}
