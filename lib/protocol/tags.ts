/** Names a provider's tag among its URL parameters, and the tag that a call asks for among its attachments. */
export const TAG_KEY = 'dubbo.tag';
/** When true, a tagged call fails instead of falling back to the providers without a tag. */
export const FORCE_TAG_KEY = 'dubbo.force.tag';
