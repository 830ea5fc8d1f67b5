import { Command, Option } from 'commander';
import { explain } from '../operator/explain.js';
import { note, print, toJson } from './terminal.js';

/** A command's handler, which takes its arguments and then its options. To exit with 1 after printing why, it returns false. */
type Run = (...args: never[]) => Promise<boolean | void> | boolean | void;

export class Subcommand extends Command {
  example(...lines: string[]): this {
    return this.addHelpText('after', ['\nExample:', ...lines].join('\n  smp-relay '));
  }

  flags(...flags: (Option | Option[])[]): this {
    return flags.flat().reduce((self, flag) => self.addOption(flag), this);
  }

  subcommands(...commands: Command[]): this {
    return commands.reduce<this>((self, command) => self.addCommand(command), this);
  }

  /**
   * Sets the handler, and prints any error that it throws. A handler should load its modules with `await import()`, so
   * that --help starts at once and the CDK and the AWS SDK load only when they are needed.
   */
  runs(run: Run): Command {
    return this.action(async (...args: unknown[]) => {
      const options = this.opts<{ json?: boolean; local?: boolean }>();
      try {
        if ((await run(...(args as never[]))) === false) process.exitCode = 1;
      } catch (error) {
        const message = explain(error, options);
        for (const line of message.split('\n')) note(line);
        if (options.json) print(toJson({ error: message }));
        process.exitCode = 1;
      }
    });
  }
}

export function define(usage: string, description: string): Subcommand {
  const [name, ...args] = usage.split(' ');
  return args.reduce((command, argument) => command.argument(argument), new Subcommand(name).description(description));
}
