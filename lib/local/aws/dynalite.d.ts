declare module 'dynalite' {
  import type { Server } from 'node:http';

  export default function dynalite(options?: { createTableMs?: number }): Server;
}

declare module 'dynalite/db/index.js' {
  type Done<Value> = (error: Error | null, value?: Value) => void;
  export interface Store {
    getTable: (name: string, ...rest: [Done<object>] | [boolean, Done<object>]) => void;
    getItemDb: (name: string) => object;
  }
  const db: {
    create: (options: object) => Store;
    createKey: (item: Record<string, unknown>, table: { KeySchema: { AttributeName: string }[] }) => string;
  };
  export default db;
}

declare module 'dynalite/validations/index.js' {
  const validations: { checkTypes: (request: object) => object };
  export default validations;
}
