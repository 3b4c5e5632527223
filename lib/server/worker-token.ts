import cluster from 'node:cluster';
import { createHmac, randomBytes, randomUUID } from 'node:crypto';
import * as fs from 'node:fs';
import { hostname, tmpdir } from 'node:os';
import { join } from 'node:path';
import { noop } from 'rxjs';
import { FIRST_FREE_PORT } from '../protocol/address';
import { serviceKey } from '../protocol/service-key';
import { messageOf } from '../protocol/triple-error';
import { parseServerUrl } from '../protocol/urls';
import type { CallHost } from './call-host';
import type { ServerExtension } from './extension';

const SECRET_BYTES = 32;
/** How often to touch the secret's file. Systems delete temporary files that have not been used for some days. */
const TOUCH_EVERY_MS = 3_600_000;

/**
 * Makes `token: true` give the same token in each cluster worker that shares a port, as a consumer cannot choose among them.
 * The primary may be pm2's, which runs none of our code. So workers derive the token from a file that only their user can read.
 */
export class WorkerToken implements ServerExtension {
  private timer?: NodeJS.Timeout;
  private path?: string;

  prepare({ router, settings: { url }, logger }: CallHost): void {
    const services = router.services.filter(({ settings }) => settings?.hasRandomToken);
    if (!cluster.isWorker || services.length === 0 || parseServerUrl(url).port === FIRST_FREE_PORT) return;
    try {
      const { path, secret } = openSecret();
      this.path = path;
      for (const service of services) {
        const scope = JSON.stringify([hostname(), process.ppid, String(url), serviceKey(service)]);
        service.settings!.replaceRandomToken(createHmac('sha256', secret).update(scope).digest('base64url'));
      }
    } catch (error) {
      logger.warn(
        `This worker cannot share its random token, so workers on the same port will refuse each other's calls: ${messageOf(error)}. ` +
          'Set token to a string, give each worker its own port with port -1, or point TMPDIR at a folder that can be written',
      );
    }
  }

  started(): void {
    const { path } = this;
    if (path)
      this.timer = setInterval(() => fs.utimes(path, new Date(), new Date(), noop), TOUCH_EVERY_MS).unref();
  }

  stopping(): void {
    clearInterval(this.timer);
  }
}

function openSecret(): { path: string; secret: Buffer } {
  try {
    return openSecretIn(tmpdir());
  } catch (error) {
    // A container with a read-only file system can still write here.
    if (fs.existsSync('/dev/shm')) return openSecretIn('/dev/shm');
    throw error;
  }
}

function openSecretIn(folder: string): { path: string; secret: Buffer } {
  const uid = process.geteuid?.();
  const path = join(folder, `nestjs-triple-${uid ?? 'user'}.secret`);
  if (!fs.existsSync(path)) createOnce(path, randomBytes(SECRET_BYTES));
  const stats = fs.lstatSync(path);
  const isPrivate = uid === undefined || (stats.uid === uid && (stats.mode & 0o077) === 0);
  if (!stats.isFile() || !isPrivate || stats.size !== SECRET_BYTES)
    throw new Error(`${path} is not a private file of this user`);
  fs.utimes(path, new Date(), new Date(), noop);
  return { path, secret: fs.readFileSync(path) };
}

/** Creates the file atomically with a hard link. If several workers start together, the first one wins. */
function createOnce(path: string, content: Buffer): void {
  const draft = `${path}.${randomUUID()}`;
  fs.writeFileSync(draft, content, { flag: 'wx', mode: 0o600 });
  try {
    fs.linkSync(draft, path);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
  } finally {
    fs.unlinkSync(draft);
  }
}
