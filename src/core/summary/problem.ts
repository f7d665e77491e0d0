/** Something that is wrong with the machine. It keeps its `id` for as long as it lasts, while its `text` may change. */
export interface Problem {
  id: string;
  text: string;
}
