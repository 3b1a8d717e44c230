/** A set whose members take turns, in the order in which they came. */
export class Rota<Member> extends Set<Member> {
  private cursor: Iterator<Member, undefined> = this.values();

  /** The next so many that are wanted. It looks at no member twice, and at no more than `most`. */
  next(
    count: number,
    isWanted: (member: Member) => boolean = () => true,
    most = Infinity,
  ): Member[] {
    const members: Member[] = [];
    for (let left = Math.min(this.size, most); left > 0 && members.length < count;) {
      const { done, value } = this.cursor.next();
      if (done) {
        this.cursor = this.values();
        continue;
      }
      left--;
      if (isWanted(value)) members.push(value);
    }
    return members;
  }
}
