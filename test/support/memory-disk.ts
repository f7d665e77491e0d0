/** A state folder in memory. Set `failure` to make writes fail, as on a full disk. */
export class MemoryDisk {
  folder = '/state';
  files = new Map();
  failure;
  writes = 0;

  async list() {
    return [...this.files.keys()];
  }

  async read(name) {
    return this.files.get(name);
  }

  async replace(name, text) {
    if (this.failure) throw new Error(this.failure);
    this.writes++;
    this.files.set(name, text);
  }

  async rename(from, to) {
    this.files.set(to, this.files.get(from));
    this.files.delete(from);
  }

  /** What a state file holds. */
  data(name) {
    return this.files.has(name) ? JSON.parse(this.files.get(name)).data : undefined;
  }

  copy() {
    return Object.assign(new MemoryDisk(), { files: new Map(this.files) });
  }
}
