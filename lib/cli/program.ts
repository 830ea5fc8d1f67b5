import { Command } from 'commander';
import { packageJson } from '../stack/package.js';
import { backtestRules } from './commands/backtest.js';
import { compactArchive } from './commands/compact.js';
import { demo } from './commands/demo.js';
import { dev } from './commands/dev.js';
import { dlq } from './commands/dlq.js';
import { doctor } from './commands/doctor.js';
import { erase } from './commands/erase.js';
import { events } from './commands/events.js';
import { importRows } from './commands/import.js';
import { init } from './commands/init.js';
import { inspect } from './commands/inspect.js';
import { pause, resume } from './commands/pause.js';
import { previewFile } from './commands/preview.js';
import { runSql } from './commands/query.js';
import { replay } from './commands/replay.js';
import { report } from './commands/report.js';
import { scaffoldRule } from './commands/scaffold.js';
import { secrets } from './commands/secrets.js';
import { send } from './commands/send.js';
import { status } from './commands/status.js';
import { syncModels } from './commands/sync.js';
import { trace } from './commands/trace.js';
import { define } from './define.js';

export function createProgram(): Command {
  return define('smp-relay', 'Relays SMP webhooks to Customer.io.')
    .version(packageJson().version)
    .example('demo', 'dlq replay --help')
    .subcommands(demo, init, dev, previewFile, secrets, doctor, status, pause, resume, trace, send)
    .subcommands(
      inspect,
      events,
      scaffoldRule,
      backtestRules,
      dlq,
      replay,
      importRows,
      erase,
      report,
      compactArchive,
      runSql,
      syncModels,
    );
}
