export { TripleMetadata, type TripleMetadataInit } from './protocol/metadata';
export { TripleCode } from './protocol/triple-code';
export { TripleError, type TripleErrorDetail } from './protocol/triple-error';
