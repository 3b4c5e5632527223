import { formatAddress, type TripleAddress } from '../../protocol/address';
import type { RegistryOptions } from '../registry-options';
import type { RegistrySettings } from '../registry-settings';
import { AccessKeys } from './access-keys';
import { logIn, withoutSecrets } from './nacos-login';
import type { NacosNodes } from './nacos-nodes';
import { type NacosModule, signatureHeaders, type SignedFields } from './nacos-signature';

/** The credentials of one request. */
export interface Identity {
  readonly headers: Record<string, string>;
  /**
   * Logs in, or gets new keys, after this node has refused the request. Returns false if there is nothing new to try.
   */
  renew(node: TripleAddress): Promise<boolean>;
  /** Takes the secrets out of the server's text. */
  redact(text: string): string;
}

/** The login and the access keys of one registry, which outlive its connections. */
export class NacosAuth {
  private readonly keys?: AccessKeys;
  private token?: string;
  private login?: Promise<unknown>;

  constructor(
    private readonly settings: RegistrySettings,
    private readonly nodes: NacosNodes,
    private readonly closing: AbortSignal,
    credentials: RegistryOptions['nacosCredentials'],
  ) {
    if (credentials && !settings.nacos!.accessKeys)
      this.keys = new AccessKeys(credentials, settings.connectTimeout);
  }

  async identityFor(module: NacosModule, fields: SignedFields): Promise<Identity> {
    const { credentials, nacos } = this.settings;
    const keys = nacos!.accessKeys ?? (await this.keys?.get());
    const { token } = this;
    const signature = keys && signatureHeaders(module, fields, keys, nacos!.region);
    return {
      headers: { ...signature, ...(token && { accessToken: token }) },
      renew: async (node) => {
        const hasNewKeys = (await this.keys?.replace(keys!)) ?? false;
        // Logging in on demand covers the first request and an expired token alike.
        if (credentials && this.token === token) await (this.login ??= this.logIn(node));
        return hasNewKeys || credentials !== undefined;
      },
      redact: (text) => withoutSecrets(text, [token, keys?.securityToken, keys?.secretKey, keys?.accessKey]),
    };
  }

  private async logIn(first: TripleAddress): Promise<void> {
    const others = this.nodes.lists.value.filter((node) => formatAddress(node) !== formatAddress(first));
    try {
      this.token = await logIn([first, ...others], this.settings, this.closing);
    } finally {
      this.login = undefined;
    }
  }
}
