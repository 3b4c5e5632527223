import { createRequire } from 'node:module';

const load = createRequire(__filename);

export function isInstalled(name: string): boolean {
  try {
    load.resolve(name);
    return true;
  } catch {
    return false;
  }
}

/** Loads an optional peer dependency. `feature` completes the sentence "… needs the package". */
export function loadOptionalPackage<Exports>(name: string, feature: string): Exports {
  if (!isInstalled(name)) {
    throw new Error(`${feature} needs the package "${name}". Install it with: npm install ${name}`);
  }
  return load(name) as Exports;
}
