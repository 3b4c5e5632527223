// The share of calls that succeed in time on a bad day. DRILL_SCALE in the environment shortens the run.
const { execFileSync } = require('node:child_process');
const { join } = require('node:path');
const { hardware } = require('./pair.cjs');

console.log(hardware);
for (const drill of ['sick-provider', 'overload']) {
  console.log();
  execFileSync(process.execPath, [join(__dirname, 'drills', `${drill}.cjs`)], { stdio: 'inherit' });
}
