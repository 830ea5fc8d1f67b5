import { fork, type ChildProcess } from 'node:child_process';
import { createInterface } from 'node:readline';
import type { RuntimeRequest, RuntimeResponse } from './runtime.js';

export interface FunctionSpec {
  /** The bundled lib/local/lambda/runtime.ts. */
  runtime: string;
  bundle: string;
  handler: string;
  env: Record<string, string>;
  timeoutMs: number;
  memoryMb: number;
  onLog: (line: string) => void;
}

/** One execution environment: a process that runs one event at a time. */
export class Execution {
  readonly ready: Promise<unknown>;
  readonly exited: Promise<void>;
  alive = true;
  peakBytes = 0;
  cpuMs = 0;
  private readonly child: ChildProcess;
  private settle?: (response: RuntimeResponse | Error) => void;

  constructor(readonly spec: FunctionSpec) {
    // Lambda sizes Node's heap from the function's memory in about these proportions.
    const execArgv = [
      `--max-old-space-size=${Math.floor(spec.memoryMb * 0.9)}`,
      `--max-semi-space-size=${Math.floor(spec.memoryMb / 20)}`,
    ];
    this.child = fork(spec.runtime, [spec.bundle, spec.handler], { env: spec.env, execArgv, silent: true });
    for (const input of [this.child.stdout, this.child.stderr])
      if (input) createInterface({ input }).on('line', spec.onLog);
    this.child.on('message', (response: RuntimeResponse) => this.settle?.(response));
    this.child.on('error', (error) => this.settle?.(error));
    this.exited = new Promise((resolve) =>
      this.child.on('close', (code, signal) => {
        this.alive = false;
        this.settle?.(new Error(`The function's process ended (${signal ?? code})`));
        resolve();
      }),
    );
    this.ready = this.nextResponse();
  }

  /** Rejects if the handler throws, the process dies, or the function's timeout passes. */
  async invoke(event: unknown): Promise<unknown> {
    const { timeoutMs } = this.spec;
    const response = this.nextResponse();
    const timer = setTimeout(() => {
      this.settle?.(new Error(`The function timed out after ${timeoutMs / 1000} s`));
      void this.kill();
    }, timeoutMs);
    this.child.send({ event, deadline: Date.now() + timeoutMs } satisfies RuntimeRequest);
    try {
      return await response;
    } finally {
      clearTimeout(timer);
    }
  }

  kill(): Promise<void> {
    this.alive = false;
    this.child.kill('SIGKILL');
    return this.exited;
  }

  private async nextResponse(): Promise<unknown> {
    const response = await new Promise<RuntimeResponse | Error>((resolve) => (this.settle = resolve));
    if (response instanceof Error) throw response;
    this.peakBytes = response.peakBytes;
    this.cpuMs = response.cpuMs;
    if (response.error !== undefined) throw new Error(response.error);
    return response.result;
  }
}
