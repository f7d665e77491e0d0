/** The names of the firmware's device nodes, best first. The first takes only text commands, and the second anything. */
export const vcioNodes = ['vcio_gencmd', 'vcio'] as const;
