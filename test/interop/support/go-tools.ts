import { join } from 'node:path';
import { goProgram } from './build';

export const GO_TOOLS = join(import.meta.dirname, '../go-tools');

export const goTool = (packagePath) => goProgram(GO_TOOLS, packagePath);
