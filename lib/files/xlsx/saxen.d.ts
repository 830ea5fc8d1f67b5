// saxen ships no types. These cover the part of it that xml.ts uses.
declare module 'saxen' {
  export class Parser {
    on(event: 'openTag', listener: (name: string, attributes: () => Record<string, string>) => void): void;
    on(event: 'closeTag' | 'text' | 'cdata', listener: (nameOrText: string) => void): void;
    on(event: 'error' | 'warn', listener: (error: Error) => void): void;
    parse(xml: string): void;
  }
}
