export type { TripleCompressor } from './compression/compressor';
export { TripleMetadata, type TripleMetadataInit } from './metadata';
export { TripleCode } from './triple-code';
export { TripleError, type TripleErrorDetail } from './triple-error';
