import { Execution, type FunctionSpec } from './execution.js';

/** Lambda would go on scaling; one machine cannot. */
const MAX_PROCESSES = 24;
/**
 * When every process is busy, an invocation waits this long for each running process (up to four) before another is
 * started. Starting a process costs far more than a short wait.
 */
const WAIT_MS_PER_PROCESS = 100;

/** A Lambda function: a process for each concurrent execution, reused while it lives. */
export class LocalFunction {
  readonly busy = new Set<Execution>();
  /** Called after each invocation that reached the handler. */
  onInvoked?: (invocation: { milliseconds: number; peakBytes: number; cpuMs: number }) => void;
  private readonly all = new Set<Execution>();
  private idle: Execution[] = [];
  private readonly waiting: { resolve(execution: Execution): void; reject(error: unknown): void }[] = [];
  private starting = 0;
  private stopped = false;

  private updating?: Promise<unknown>;

  constructor(private spec: FunctionSpec) {}

  /** Switches to new code, as a deployment would, while invocations wait. If the new code fails to load, this rejects and the old code stays. */
  async update(spec: FunctionSpec): Promise<void> {
    const loading = this.start(spec).then(async (execution) => {
      this.spec = spec;
      await this.retire();
      this.release(execution);
    });
    this.updating = loading.catch(() => undefined);
    await loading;
  }

  /** Starts a process. Rejects if the bundle fails to load. */
  async warm(): Promise<void> {
    this.release(await this.start(this.spec));
  }

  private async start(spec: FunctionSpec): Promise<Execution> {
    const execution = new Execution(spec);
    this.all.add(execution);
    void execution.exited.then(() => this.all.delete(execution));
    this.starting++;
    await execution.ready.finally(() => this.starting--);
    return execution;
  }

  async invoke(event: unknown): Promise<unknown> {
    await this.updating;
    const execution = await this.acquire();
    const [start, cpuBefore] = [performance.now(), execution.cpuMs];
    this.busy.add(execution);
    try {
      return await execution.invoke(event);
    } catch (error) {
      if (!this.stopped) this.spec.onLog(String(error));
      throw error;
    } finally {
      this.busy.delete(execution);
      this.release(execution);
      this.onInvoked?.({
        milliseconds: performance.now() - start,
        peakBytes: execution.peakBytes,
        cpuMs: execution.cpuMs - cpuBefore,
      });
    }
  }

  /** Ends the idle processes, as Lambda does after a while. */
  async retire(): Promise<void> {
    await Promise.all(this.idle.splice(0).map((execution) => execution.kill()));
  }

  async stop(): Promise<void> {
    this.stopped = true;
    for (const waiter of this.waiting.splice(0)) waiter.reject(new Error('The relay is stopping'));
    await Promise.all(Array.from(this.all, (execution) => execution.kill()));
  }

  private async acquire(): Promise<Execution> {
    if (this.stopped) throw new Error('The relay is stopping');
    this.idle = this.idle.filter(({ alive }) => alive);
    const warm = this.idle.pop();
    if (warm) return warm;
    const timer = setInterval(
      () => {
        if (this.starting > 0 || this.all.size >= MAX_PROCESSES) return;
        this.warm().catch((error: unknown) => this.waiting.shift()?.reject(error));
      },
      WAIT_MS_PER_PROCESS * Math.max(1, Math.min(this.all.size, 4)),
    );
    return new Promise<Execution>((resolve, reject) => this.waiting.push({ resolve, reject })).finally(() =>
      clearInterval(timer),
    );
  }

  private release(execution: Execution): void {
    if (!execution.alive) return;
    if (execution.spec !== this.spec) return void execution.kill();
    const waiter = this.waiting.shift();
    if (waiter) waiter.resolve(execution);
    else this.idle.push(execution);
  }
}
