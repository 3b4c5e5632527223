package interop.routes;

import javax.ws.rs.*;

@Path("jaxrs")
public interface Jaxrs {
  @GET
  @Path("books/{id}")
  String find(@PathParam("id") long id, @QueryParam("q") @DefaultValue("all") String query, @HeaderParam("X-Shop") String shop);

  @PUT
  @Path("/books")
  @Consumes("application/json")
  @Produces("application/json")
  Book save(Book book);

  @POST
  @Path("/login")
  String login(@FormParam("user") String name, @FormParam("age") int age);

  @GET
  String root();

  @GET
  @Path("/text")
  @Produces("text/plain")
  String text(@QueryParam("word") String word);
}
