import { createHmac } from 'node:crypto';
import type { TripleNacosCredentials } from '../registry-options';

/** The fields of a request that its signature covers. */
export interface SignedFields {
  readonly groupName?: string;
  readonly serviceName?: string;
  readonly tenant?: string;
  readonly group?: string;
}

/** Nacos's two modules. Each needs its own connection, and has its own kind of signature. */
export type NacosModule = 'naming' | 'config';

/** The headers that sign a request with access keys, as Nacos's Java client makes them. A region selects version 4. */
export function signatureHeaders(
  module: NacosModule,
  { groupName, serviceName, tenant, group }: SignedFields,
  { accessKey, secretKey, securityToken }: TripleNacosCredentials,
  region: string | undefined,
  time = Date.now(),
): Record<string, string> {
  const key = region ? regionalKey(secretKey, region, time) : secretKey;
  const sign = (text: string): string => createHmac('sha1', key).update(text).digest('base64');
  const common = {
    ...(securityToken && { 'Spas-SecurityToken': securityToken }),
    ...(region && { signatureVersion: 'v4' }),
  };
  if (module === 'config') {
    const signature = sign([tenant, group, time].filter(Boolean).join('+'));
    return { ...common, 'Spas-AccessKey': accessKey, Timestamp: String(time), 'Spas-Signature': signature };
  }
  const name = !groupName || serviceName?.includes('@@') ? serviceName : `${groupName}@@${serviceName}`;
  const data = name ? `${time}@@${name}` : String(time);
  return { ...common, ak: accessKey, data, signature: sign(data) };
}

function regionalKey(secretKey: string, region: string, time: number): string {
  const date = new Date(time).toISOString().slice(0, 10).replaceAll('-', '');
  let key: Buffer = Buffer.from(`aliyun_v4${secretKey}`);
  for (const part of [date, region, 'mse-nacos', 'aliyun_v4_request'])
    key = createHmac('sha256', key).update(part).digest();
  return key.toString('base64');
}
