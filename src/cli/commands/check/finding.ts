/** One line of what `check` prints. */
export type Finding = [verdict: 'ok' | 'note' | 'warn' | 'FAIL', text: string];

export const formatFinding = ([verdict, text]: Finding): string => `${verdict.padEnd(4)}  ${text}`;

export const anyFailed = (findings: readonly Finding[]): boolean => findings.some(([verdict]) => verdict === 'FAIL');
