export { from } from './from';
export { concatMap, mergeMap } from './merge-map';
export { timeout } from './timeout';
export { zip, zipWith } from './zip';
