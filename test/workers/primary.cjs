// Starts two workers at once. They end when it does.
const cluster = require('node:cluster');
const { join } = require('node:path');

cluster.setupPrimary({ exec: join(__dirname, 'worker.cjs') });
cluster.fork();
cluster.fork();
