import { within, type Limit } from '../store/aws.js';

/**
 * Runs work whose AWS calls share one deadline. It rejects at the deadline even if the AWS SDK is then waiting between
 * retries, which an abort signal would not interrupt.
 */
export async function withDeadline<Value>(
  milliseconds: number,
  work: (limit: Limit) => Promise<Value>,
): Promise<Value> {
  const deadline = Date.now() + milliseconds;
  let timer: NodeJS.Timeout | undefined;
  const expiry = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(new DOMException('The deadline passed', 'TimeoutError')), milliseconds);
  });
  try {
    return await Promise.race([work(within(() => deadline - Date.now())), expiry]);
  } finally {
    clearTimeout(timer);
  }
}
