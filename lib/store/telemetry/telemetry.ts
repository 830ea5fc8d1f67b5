import { METRIC_DIMENSION, METRIC_NAMESPACE, type MetricName } from './metrics.js';

type Fields = Record<string, string | number | boolean | undefined>;

type Level = 'INFO' | 'WARN' | 'ERROR';

/** Lambda takes a line with no timestamp for INFO, whatever its level. */
export function logLine(level: Level, message: string, fields: Fields): string {
  return JSON.stringify({ timestamp: new Date().toISOString(), level, message, ...fields });
}

/**
 * Collects one invocation's log lines and metrics, and writes them to CloudWatch Logs in one go.
 * Fields are flat values, so a payload or an error object cannot be logged by accident.
 */
export class Telemetry {
  private lines: string[] = [];
  private readonly metrics = new Map<MetricName, number>();

  constructor(private readonly relayName: string) {}

  log(level: Level, message: string, fields: Fields): void {
    this.lines.push(logLine(level, message, fields));
  }

  count(name: MetricName, amount = 1): void {
    if (amount > 0) this.metrics.set(name, (this.metrics.get(name) ?? 0) + amount);
  }

  peak(name: MetricName, value: number): void {
    this.metrics.set(name, Math.max(value, this.metrics.get(name) ?? 0));
  }

  /** Resolves once the lines have left the process, which Lambda freezes as soon as the handler returns. */
  async flush(): Promise<void> {
    if (this.metrics.size > 0) this.lines.push(JSON.stringify(this.embeddedMetrics()));
    const text = this.lines.map((line) => `${line}\n`).join('');
    this.lines = [];
    this.metrics.clear();
    if (text) await new Promise((resolve) => process.stdout.write(text, resolve));
  }

  private embeddedMetrics(): object {
    const Metrics = Array.from(this.metrics.keys(), (Name) => ({
      Name,
      Unit: Name.endsWith('Seconds') ? 'Seconds' : 'Count',
    }));
    return {
      timestamp: new Date(),
      level: 'INFO',
      _aws: {
        Timestamp: Date.now(),
        CloudWatchMetrics: [{ Namespace: METRIC_NAMESPACE, Dimensions: [[METRIC_DIMENSION]], Metrics }],
      },
      [METRIC_DIMENSION]: this.relayName,
      ...Object.fromEntries(this.metrics),
    };
  }
}
