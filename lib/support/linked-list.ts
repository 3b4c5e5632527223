export interface ListEntry {
  /** Removes the item from its list. Calling it again does nothing. */
  remove(): void;
}

/**
 * A list with constant-time add and remove, used for the running calls.
 * A Set that changes this often keeps its old hash tables until the next full garbage collection, and with them every
 * call that they held and its messages.
 */
export class LinkedList<T> {
  size = 0;
  private readonly ends = new Link<T>(this, undefined);

  add(item: T): ListEntry {
    const link = new Link(this, item);
    link.previous = this.ends.previous;
    link.next = this.ends;
    link.previous.next = link.next.previous = link;
    this.size++;
    return link;
  }

  /** Returns a copy, oldest first, so that items may be removed while the caller iterates. */
  list(): T[] {
    const items: T[] = [];
    for (let link = this.ends.next; link !== this.ends; link = link.next) items.push(link.item!);
    return items;
  }
}

class Link<T> implements ListEntry {
  previous: Link<T> = this;
  next: Link<T> = this;

  constructor(
    private readonly owner: LinkedList<T>,
    public item: T | undefined,
  ) {}

  remove(): void {
    if (this.next === this) return;
    this.previous.next = this.next;
    this.next.previous = this.previous;
    this.previous = this.next = this;
    this.item = undefined;
    this.owner.size--;
  }
}
