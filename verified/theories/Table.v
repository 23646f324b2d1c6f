(** Tables with quick lookup. They are digital search trees, whose laws hold for any tree, however it is shaped. *)
From Udbench Require Export Lists.

Class Key (K : Type) := { same : K -> K -> bool; hash : K -> Z; same_eq : forall a b, same a b = true -> a = b }.

#[export, refine] Instance integer_key : Key Z := { same := Z.eqb; hash k := k }.
Proof. lia. Defined.

#[export, refine] Instance pair_key {A B} `{Key A} `{Key B} : Key (A * B) :=
  { same a b := same (fst a) (fst b) && same (snd a) (snd b); hash a := 7 * hash (fst a) + hash (snd a) }.
Proof. intros [] [] [one other]%andb_true_iff. f_equal; now apply same_eq. Defined.

Fixpoint same_lists {A} `{Key A} (l m : list A) : bool :=
  match l, m with
  | [], [] => true
  | x :: l, y :: m => same x y && same_lists l m
  | _, _ => false
  end.

#[export, refine] Instance list_key {A} `{Key A} : Key (list A) :=
  { same := same_lists; hash l := fold_left (fun h x => (31 * h + hash x) mod 1000000007) l 0 }.
Proof. induction a; intros []; try easy. cbn. intros [one other]%andb_true_iff. f_equal; auto using same_eq. Defined.

Inductive table (K A : Type) := Empty | Node (key : K) (entry : option A) (even odd : table K A).
Arguments Empty {K A}.
Arguments Node {K A}.

Section Tables.
Context {K A : Type} `{Key K}.

Fixpoint find (t : table K A) (k : K) (bits : Z) : option A :=
  match t with
  | Empty => None
  | Node key entry even odd =>
      if same k key then entry else if Z.odd bits then find odd k (Z.div2 bits) else find even k (Z.div2 bits)
  end.

Fixpoint store (t : table K A) (k : K) (bits : Z) (new : option A) : table K A :=
  match t with
  | Empty => Node k new Empty Empty
  | Node key entry even odd =>
      if same k key then Node key new even odd
      else if Z.odd bits then Node key entry even (store odd k (Z.div2 bits) new)
      else Node key entry (store even k (Z.div2 bits) new) odd
  end.

Definition get t k := find t k (hash k).
Definition get_or default t k := match get t k with Some v => v | None => default end.
Definition set t k v := store t k (hash k) (Some v).
Definition unset t k := store t k (hash k) None.
Definition of_list (l : list (K * A)) := fold_left (fun t e => set t (fst e) (snd e)) l Empty.

Fixpoint entries (t : table K A) : list (K * A) :=
  match t with
  | Empty => []
  | Node key entry even odd => match entry with Some v => [(key, v)] | None => [] end ++ entries even ++ entries odd
  end.

(** * What holds of all entries *)

Definition all (P : K -> A -> Prop) t := forall k v, In (k, v) (entries t) -> P k v.

Lemma all_get P t k v : all P t -> get t k = Some v -> P k v.
Proof.
  intros all_P found. apply all_P. clear all_P. revert found. unfold get. generalize (hash k).
  induction t as [|key entry even IHeven odd IHodd]; cbn; [easy|]. intros bits. rewrite !in_app_iff.
  destruct (same k key) eqn:E; [apply same_eq in E as ->; intros ->; cbn; auto|]. destruct (Z.odd bits); eauto.
Qed.

Lemma all_get_or (P : K -> A -> Prop) t default k : all P t -> P k default -> P k (get_or default t k).
Proof. unfold get_or. destruct (get t k) eqn:?; [intros; now apply (all_get P t)|easy]. Qed.

Lemma in_store e t k new : forall bits,
  In e (entries (store t k bits new)) -> In e (entries t) \/ (fst e = k /\ new = Some (snd e)).
Proof.
  induction t as [|key entry even IHeven odd IHodd]; cbn; intros bits.
  - destruct new; cbn; intuition (subst; auto).
  - destruct (same k key) eqn:E; [apply same_eq in E as ->; destruct new|destruct (Z.odd bits)];
      cbn; rewrite !in_app_iff; specialize (IHeven (Z.div2 bits)); specialize (IHodd (Z.div2 bits));
      intuition (subst; auto).
Qed.

Lemma all_set (P : K -> A -> Prop) t k v : all P t -> P k v -> all P (set t k v).
Proof. intros all_P new k' v' [old|[E [= ->]]]%in_store; [auto|]. cbn in *. now subst. Qed.

Lemma all_unset P t k : all P t -> all P (unset t k).
Proof. intros all_P k' v' [old|[_ [=]]]%in_store. auto. Qed.

Lemma all_of_list (P : K -> A -> Prop) l : (forall k v, In (k, v) l -> P k v) -> all P (of_list l).
Proof. intros all_P. apply (fold_keeps (all P)); [|easy]. intros t [k v] ? ?. apply all_set; auto. Qed.

(** * Sums over all entries *)

Definition total (f : K -> A -> Z) t := sum (fun e => f (fst e) (snd e)) (entries t).
Definition or_zero (f : A -> Z) (entry : option A) := match entry with Some v => f v | None => 0 end.

Lemma total_store f t k new : forall bits,
  total f (store t k bits new) = total f t - or_zero (f k) (find t k bits) + or_zero (f k) new.
Proof.
  unfold total. induction t as [|key entry even IHeven odd IHodd]; cbn; intros bits; [destruct new; cbn; lia|].
  destruct (same k key) eqn:E; [apply same_eq in E as ->|destruct (Z.odd bits)];
    cbn; rewrite !sum_app, ?IHeven, ?IHodd; [destruct new, entry; cbn|..]; lia.
Qed.

Lemma total_set f t k v : total f (set t k v) = total f t - or_zero (f k) (get t k) + f k v.
Proof. apply total_store. Qed.

Lemma total_unset f t k : total f (unset t k) = total f t - or_zero (f k) (get t k).
Proof. unfold unset, get. rewrite total_store. cbn. lia. Qed.

Lemma total_update f t k default v :
  f k default = 0 -> total f (set t k v) = total f t - f k (get_or default t k) + f k v.
Proof. rewrite total_set. unfold get_or. destruct (get t k); cbn; lia. Qed.

(** [None] if a key comes twice. *)
Fixpoint of_distinct (l : list (K * A)) (t : table K A) : option (table K A) :=
  match l with
  | [] => Some t
  | (k, v) :: l => match get t k with Some _ => None | None => of_distinct l (set t k v) end
  end.

Lemma of_distinct_spec P f l : forall t t', of_distinct l t = Some t' -> all P t ->
  (forall k v, In (k, v) l -> P k v) ->
  all P t' /\ total f t' = total f t + sum (fun e => f (fst e) (snd e)) l.
Proof.
  induction l as [|[k v] l IH]; cbn [of_distinct sum In fst snd]; intros t t' made old new.
  - injection made as <-. split; [easy|lia].
  - destruct (get t k) eqn:E; [easy|]. apply IH in made as [? ->]; auto using all_set.
    rewrite total_set, E. cbn [or_zero]. split; [easy|lia].
Qed.
End Tables.
