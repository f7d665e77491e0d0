const quietMs = 3_600_000;
const subjectsPerKind = 10;

/** Warns of something that clients can repeat at will. `subject` tells apart the warnings of one kind. */
export type Warn = (kind: string, text: string, subject?: string) => void;

/** Passes on one warning an hour for each subject, and for at most ten subjects of a kind. */
export function sparingly(write: (text: string) => void): Warn {
  const recent = new Map<string, Set<string>>();
  return (kind, text, subject = '') => {
    const subjects = recent.get(kind) ?? new Set();
    if (subjects.has(subject) || subjects.size >= subjectsPerKind) return;
    recent.set(kind, subjects.add(subject));
    setTimeout(() => subjects.delete(subject), quietMs).unref();
    write(`the embedded broker ${text} (repeats are not logged for an hour)`);
  };
}
